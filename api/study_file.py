"""The file of a study: a result file with the study's record in it, which several processes may share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spectrapoly.adapters.formats import json_text, result_json, study_json
from spectrapoly.adapters.formats.files import check_writable, write_atomically
from spectrapoly.core.errors import InputError
from spectrapoly.core.results.result import Result
from spectrapoly.core.studies.record import Record
from spectrapoly.interchange import PathLike, load_with_study, suffix


class StudyFile:
    """Every method but `locked` needs the lock."""

    def __init__(self, path: PathLike) -> None:
        suffix(path, [".json"])
        self._path = Path(path).resolve()
        check_writable(self._path)
        self._seen = b""
        """The file's bytes when this object last read or wrote it."""
        self._result: dict[str, Any] = {}

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system releases the lock if its process is killed."""
        from filelock import FileLock  # slow to import

        with FileLock(f"{self._path}.lock"):
            yield

    def has_changed(self) -> bool:
        return self._path.exists() and self._path.read_bytes() != self._seen

    def read(self) -> Record | None:
        """None if there is no file yet."""
        if not self._path.exists():
            return None
        result, record = load_with_study(self._path)
        if record is None:
            raise InputError(f"{self._path} holds a result, but no study")
        self._seen, self._result = self._path.read_bytes(), result_json.encode(result)
        return record

    def write(self, record: Record, result: Result | None) -> None:
        """Without a ``result``, the file keeps its last one, which still holds."""
        if result is not None:
            self._result = result_json.encode(result)
        write_atomically(self._path, json_text.dump(self._result | {"study": study_json.encode(record)}))
        self._seen = self._path.read_bytes()
