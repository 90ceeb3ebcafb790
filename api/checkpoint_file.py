"""The checkpoint file of a run."""

from __future__ import annotations

import logging
from pathlib import Path

from spectrapoly.adapters.formats import set_json
from spectrapoly.adapters.formats.files import check_writable
from spectrapoly.core.driver.incumbent import CheckpointFile
from spectrapoly.core.errors import InputError
from spectrapoly.core.results.result import Result, listed_part
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.interchange import PathLike, load_with_study, save, suffix

log = logging.getLogger("spectrapoly")


class JsonCheckpoint(CheckpointFile):
    """A result file. It is checked at once, so that a wrong path costs no solve."""

    def __init__(self, path: PathLike) -> None:
        suffix(path, [".json"])
        self._path = Path(path)
        check_writable(self._path)
        self._saved = self._read()

    def result_for(self, convex: ConvexSet) -> Result | None:
        if self._saved is None or not set_json.are_the_same(self._saved.set, convex):
            return None
        return listed_part(self._saved, convex)

    def write(self, result: Result) -> None:
        try:
            save(result, self._path)
        except (InputError, MemoryError) as error:
            log.warning("the run goes on without this checkpoint: %s", str(error) or "the memory ran out")

    def _read(self) -> Result | None:
        """The result that the file holds, if any. Raises InputError for a study's file, whose record would be lost."""
        if not self._path.is_file():
            return None
        try:
            saved, record = load_with_study(self._path)
        except InputError:
            return None
        if record is not None:
            raise InputError(f"{self._path} holds a study, which a checkpoint would overwrite; choose another file")
        return saved
