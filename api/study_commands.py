"""The commands ``ask`` and ``tell``, which run a study through tables."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from spectrapoly.adapters.formats import study_csv
from spectrapoly.adapters.formats.files import check_writable, read_text, write_atomically
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.report import rounded_up
from spectrapoly.core.results.result import Result
from spectrapoly.interchange import naming
from spectrapoly.study import Study


def ask(
    path: str, names: list[str] | None, eps: float | None, scale: Any, front: bool, count: int, output: str | None
) -> None:
    """Write the next questions to a table, or print it. Once the study is done, that is the header alone."""
    if output is not None:
        check_writable(Path(output))
    if names is None and not Path(path).exists():
        raise InputError(f"there is no study {path} yet; start one with --names")
    study = Study(names, eps, scale=scale, front=front or None, path=path)
    questions = study.ask(count)
    table = study_csv.encode(_columns(study), questions)
    if output is None:
        sys.stdout.write(table.decode("utf-8-sig"))
    else:
        write_atomically(Path(output), table)
    result = study.result()
    said = f"asked {len(questions)} questions" if questions else "the study is done"
    why = "" if questions or result.converged else f", though {result.reason}"
    print(f"{said}{why}; {_progress(result)}", file=sys.stderr if output is None else sys.stdout)


def tell(path: str, table: str, withdrawn: list[int]) -> None:
    """Give a study the answers in a table. Raises InputError for those that are refused, after keeping all others."""
    if not Path(path).exists():
        raise InputError(f"there is no study {path}; `spectrapoly ask` starts one")
    study, refusals = Study(path=path), []
    with naming(table):
        rows = study_csv.decode(read_text(Path(table)), _columns(study))
    for number in withdrawn:
        study.withdraw(number)
    for row in rows:
        try:
            if isinstance(row, InputError):
                refusals.append(f"{table}: {row}")
            elif row.point is None:
                study.fail(row.id)
            else:
                study.tell(row.id, row.point, bound=row.bound)
        except InputError as refusal:
            refusals.append(str(refusal))
    print(f"took {len(rows) - len(refusals)} of {len(rows)} rows; {_progress(study.result())}")
    if refusals:
        raise InputError("\n".join(refusals))


def _columns(study: Study) -> list[str]:
    return list(study.names or (f"x[{index}]" for index in range(study.dimension)))


def _progress(result: Result) -> str:
    reached = f"eps is at most {rounded_up(result.eps, 3)}" if len(result.witnesses) else "no polyhedron is known yet"
    return f"with {result.stats.solves} answers, {reached} (asked for {result.requested[0]:g})"
