"""A search for a set that only the user can solve: it asks for solves, and is told their answers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from threading import RLock
from typing import Any

import numpy as np

from spectrapoly import backends
from spectrapoly.adapters.formats.study_csv import BOUND, ID
from spectrapoly.core.driver.request import default_eps
from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array, checked_vectors, positive, rational
from spectrapoly.core.numerics.scalars import count as whole_number
from spectrapoly.core.oracles.trusted.function import copied_decision
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.units import checked_scale, is_auto
from spectrapoly.core.sets.coordinates import in_order_of
from spectrapoly.core.sets.limits import refuse_beyond
from spectrapoly.core.studies.proposing import next_directions
from spectrapoly.core.studies.record import Question, Record, Told
from spectrapoly.core.studies.searching import Progress, searched
from spectrapoly.core.units.ranges import smooth_eps
from spectrapoly.interchange import PathLike
from spectrapoly.running import computing, sigterm_as_interrupt
from spectrapoly.study_file import StudyFile


class Study:
    """The approximation of a bounded set, or of a front, whose solves you make yourself.

    Ask for directions, maximise each over your set in any way and at any time, and tell the points that you find.

    Parameters
    ----------
    coordinates : list of names, or their number
        This and the next three may be left out if the file at ``path`` exists.
    eps : float, optional
        As for `approximate`, but by default a share of each coordinate's range. With an existing file, another eps
        becomes the study's new goal.
    scale : (n,), dict or "auto", optional
        The units of eps. By default they are the set's own ranges.
    front : bool, optional
        Find only the front on which each coordinate is as small as possible.
    path : path, optional
        A .json file that holds the study, and is opened if it is there. Several processes may use it at once.
    error, share : optional
        As for `approximate`. With an existing file, they become the study's new goal.

    Examples
    --------
    >>> study = sp.Study(["x", "y"], eps=0.01)
    >>> while not study.done:
    ...     for question in study.ask(8):
    ...         study.tell(question.id, question.direction)  # the farthest point of the unit disc
    >>> study.result().converged
    True
    """

    def __init__(
        self,
        coordinates: Sequence[str] | int | None = None,
        eps: float | None = None,
        *,
        scale: Any = None,
        front: bool | None = None,
        path: PathLike | None = None,
        error: str | None = None,
        share: float | None = None,
    ) -> None:
        self._file, self._lock = None if path is None else StudyFile(path), RLock()
        self._latest: tuple[tuple[float, bytes], Progress] | None = None
        """The eps and the points of the latest search, and how far that has come."""
        names = None if coordinates is None else _checked_names(coordinates)
        with self._locked():
            saved = None if self._file is None else self._file.read()
            if saved is not None:
                _check_same_request(saved, names, scale, front)
            elif names is None:
                raise InputError("a new study needs the names of its coordinates, or their number")
            self._record = saved or _new_record(names or (), scale, bool(front))
            record, goal = self._record, (self._record.eps, self._record.measure)
            record.measure = Measure.changed(record.measure, error, share)
            if record.measure is not None and record.is_a_front:
                raise InputError('a front needs the vertices, so it does not go with error="pairs" or "typical"')
            if eps is not None:
                record.eps = positive(eps, "eps")
            elif saved is None:
                record.eps = default_eps(len(record.names), record.measure)
            if saved is None or (record.eps, record.measure) != goal:
                self._save(self._search().result)

    @property
    def names(self) -> tuple[str, ...] | None:
        """Those of the coordinates, if it was given any."""
        return self._record.names if any(self._record.names) else None

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return len(self._record.names)

    @property
    def done(self) -> bool:
        """Whether nothing is left to ask. The result has then converged, or its ``reason`` says why it cannot."""
        with self._up_to_date():
            return self._saved_search().is_done

    def ask(self, count: int = 1) -> list[Question]:
        """Get the next solves to make.

        There are fewer than you ask for where further ones would be wasted until some answers are in. If nothing new
        can be asked, the questions that are still pending come again, with their own ids.

        Parameters
        ----------
        count : int
            The most questions to return.

        Returns
        -------
        list of Question
            It is empty once the study is done.

        Raises
        ------
        NumericalError
            If a question that the search cannot do without has failed repeatedly.

        Examples
        --------
        >>> len(sp.Study(["wind", "solar"]).ask(4))
        4
        """
        most = whole_number(count, "the number of questions")
        with self._up_to_date():
            record, progress = self._record, self._saved_search()
            if progress.is_done:
                return []
            try:
                directions = next_directions(record, progress.result, progress.wanted, most)
            except NumericalError:
                record.failed.remove(record.unanswered(has_failed=True)[-1].id)  # the next call gives it once more
                self._save()
                raise
            new = [Question(number, d) for number, d in enumerate(directions, start=len(record.questions) + 1)]
            record.questions += new
            self._save()
            asked = new or record.unanswered(has_failed=False)[:most]
            return [Question(question.id, question.direction.copy()) for question in asked]

    def tell(self, id: int, point: Any, *, bound: float | None = None, values: Any = None) -> None:
        """Give the answer to a question.

        Parameters
        ----------
        id : int
            That of the question.
        point : (n,)
            A point of the set that is farthest in the question's direction.
        bound : float, optional
            If your solver leaves a gap: a value that direction · x cannot exceed.
        values : optional
            The decision behind the point, which `Result.values` gives back.

        Raises
        ------
        InputError
            If the answer contradicts earlier ones. The study then stays as it was.

        Examples
        --------
        >>> study = sp.Study(2)
        >>> [question] = study.ask()
        >>> study.tell(question.id, question.direction)  # the farthest point of the unit disc
        """
        with self._up_to_date():
            question = self._record.question(whole_number(id, "the id"))
            self._keep(question.id, question.direction, point, bound, values)

    def add(self, direction: Any, point: Any, *, bound: float | None = None, values: Any = None) -> None:
        """Give the answer of a solve that the study did not ask for.

        Parameters
        ----------
        direction : (n,)
            The direction that was maximised. It may have any length.
        point, bound, values
            As for `tell`.

        Raises
        ------
        InputError
            If the answer contradicts earlier ones.

        Examples
        --------
        >>> sp.Study(2).add([3, 4], [0.6, 0.8])
        """
        vector = self._vector(direction, "the direction")
        if not vector.any():
            raise InputError("the direction must not be zero")
        with self._up_to_date():
            self._keep(None, vector, point, bound, values)

    def fail(self, id: int) -> None:
        """Say that a question will get no answer. The study asks again if it must.

        Parameters
        ----------
        id : int
            That of the question.

        Examples
        --------
        >>> study = sp.Study(2)
        >>> study.fail(study.ask()[0].id)
        """
        with self._up_to_date():
            self._record.failed.add(self._record.question(whole_number(id, "the id")).id)
            self._save()

    def withdraw(self, id: int) -> None:
        """Take back the answer to a question, which has turned out to be wrong. The study asks again if it must.

        Parameters
        ----------
        id : int
            That of the question.

        Examples
        --------
        >>> study = sp.Study(2)
        >>> [question] = study.ask()
        >>> study.tell(question.id, [9, 9])
        >>> study.withdraw(question.id)
        """
        with self._up_to_date():
            self._record.withdraw(whole_number(id, "the id"))
            self._save(self._search().result)

    def result(self) -> Result:
        """Get what the answers so far show.

        Returns
        -------
        Result
            Its ``eps`` is infinite until the answers enclose the set and give its units.

        Examples
        --------
        >>> sp.Study(2).result().eps
        inf
        """
        with self._up_to_date():
            return self._saved_search().result

    def __repr__(self) -> str:
        record = self._record
        pending = len(record.unanswered(has_failed=False))
        return f"<Study in dimension {len(record.names)}: {len(record.told)} answers, {pending} questions pending>"

    def _keep(self, number: int | None, direction: Array, point: Any, bound: float | None, values: Any) -> None:
        found = self._vector(point, "the point")
        level = float(direction @ found) if bound is None else float(rational(bound, "the bound"))
        length = 1.0 if number is not None else float(norms(direction))
        self._record.add(Told(number, direction / length, found, level / length, copied_decision(values)))
        self._save()

    def _vector(self, given: Any, name: str) -> Array:
        vectors = checked_vectors(in_order_of(self.names, given), self.dimension, name).astype(float)
        if len(vectors) != 1:
            raise InputError(f"{name} must be one vector, not {len(vectors)}")
        return vectors[0]

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._lock, nullcontext() if self._file is None else self._file.locked():
            yield

    @contextmanager
    def _up_to_date(self) -> Iterator[None]:
        """No other thread or process changes the study within this block, which begins with what they have added."""
        with self._locked():
            if self._file is not None and self._file.has_changed():
                self._record = self._file.read() or self._record
            yield

    def _save(self, result: Result | None = None) -> None:
        """Write the record to the file, if there is one. Without a new result, the file keeps its last."""
        if self._file is not None:
            self._file.write(self._record, result)

    def _saved_search(self) -> Progress:
        before = self._latest
        progress = self._search()
        if self._latest is not before:
            self._save(progress.result)
        return progress

    def _search(self) -> Progress:
        state = self._record.eps, b"".join(answer.point.tobytes() for answer in self._record.told)
        if self._latest is None or self._latest[0] != state:
            with computing(), sigterm_as_interrupt():
                self._latest = state, searched(self._record, backends.default_engine())
        return self._latest[1]


def _checked_names(coordinates: Sequence[str] | int) -> tuple[str, ...]:
    if isinstance(coordinates, str):
        raise InputError("give the coordinates as a list of names, or give their number")
    if not np.iterable(coordinates):
        refuse_beyond(
            dimension := whole_number(coordinates, "the dimension"), tolerances.MOST_COORDINATES, "coordinates"
        )
        return ("",) * dimension
    names = tuple(str(name) for name in coordinates)
    if not names or "" in names or len(set(names)) < len(names) or {ID, BOUND} & {name.lower() for name in names}:
        raise InputError(f"each coordinate needs a name of its own, other than {ID!r} and {BOUND!r}: {list(names)}")
    return names


def _new_record(names: tuple[str, ...], scale: Any, is_a_front: bool) -> Record:
    is_automatic = scale is None or is_auto(scale)
    units = None if is_automatic else checked_scale(scale, len(names), names)
    return Record(names, smooth_eps(len(names)), is_a_front, is_automatic, units)


def _check_same_request(saved: Record, names: tuple[str, ...] | None, scale: Any, front: bool | None) -> None:
    if names is not None and names != saved.names and (any(names) or len(names) != len(saved.names)):
        own = list(saved.names) if any(saved.names) else len(saved.names)
        raise InputError(
            f"the file holds a study of other coordinates: {own}; leave the names out, or start a new file"
        )
    if front is not None and front != saved.is_a_front:
        raise InputError(
            f"the file holds the study of a {'front' if saved.is_a_front else 'whole set'}; leave `front` out, "
            "or start a new file"
        )
    if is_auto(scale):
        is_the_same = saved.has_automatic_units
    else:
        is_the_same = scale is None or bool((checked_scale(scale, len(saved.names), saved.names) == saved.scale).all())
    if not is_the_same:
        raise InputError("the file holds a study with another scale; leave `scale` out, or start a new file")
