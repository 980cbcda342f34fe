"""A long solve's iterate on disk, from which it carries on after a kill."""

import hashlib
import logging
import time
import zipfile
from pathlib import Path

import numpy as np

from flowassets.solver.blocks import Blocks, Point

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_SAVES = 180.0


class Checkpoint:
    """One file, valid for one program only, under any number of threads. Without a path it does nothing."""

    def __init__(self, path: Path | None, blocks: Blocks) -> None:
        # A nonlinear term will overwrite its entries in the blocks.
        self._path, self._digest = path, _digest(blocks) if path else ""
        self._last_saved = time.monotonic()

    def load(self) -> tuple[Point, int] | None:
        """The saved iterate and the number of its iteration."""
        if self._path is None or not self._path.exists():
            return None
        try:
            with self._path.open("rb") as file, np.load(file) as saved:
                if saved["program"] == self._digest:
                    return Point(*(saved[name] for name in Point._fields)), int(saved["iteration"])
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
            logger.warning(
                "The checkpoint %s is unreadable (%s), so the solve starts afresh.", self._path, error
            )
        return None

    def save_if_due(self, point: Point, iteration: int) -> None:
        if self._path is None or time.monotonic() - self._last_saved < SECONDS_BETWEEN_SAVES:
            return
        aside = _aside(self._path)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with aside.open("wb") as file:
                np.savez(file, program=self._digest, iteration=iteration, **point._asdict())
            aside.replace(self._path)
        except OSError as error:  # a full disk need not end the solve
            logger.warning("The checkpoint %s could not be saved (%s).", self._path, error)
            aside.unlink(missing_ok=True)
        self._last_saved = time.monotonic()

    def discard(self) -> None:
        if self._path is not None:
            self._path.unlink(missing_ok=True)
            _aside(self._path).unlink(missing_ok=True)


def _digest(blocks: Blocks) -> str:
    digest = hashlib.sha256()
    for part in blocks:
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()


def _aside(path: Path) -> Path:
    return path.with_name(path.name + ".partial")
