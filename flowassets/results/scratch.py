"""The hidden part of a results folder: locks, half-written partitions and the solves of unfinished runs."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from flowassets.results import atomic, damage
from flowassets.results.layout import Partition, slug, solve_file

if TYPE_CHECKING:
    import pypsa


class Scratch:
    """Room to work in, on the folder's own file system. No view reads from it."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / ".work"

    def lock(self, name: str) -> FileLock:
        """A lock among threads, processes and machines, which dies with its holder."""
        (self.path / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / "locks" / name)

    @contextmanager
    def directory(self) -> Iterator[Path]:
        """An empty directory that is deleted afterwards, or by `sweep` if the process is killed."""
        name = uuid.uuid4().hex
        try:
            with self.lock(name):
                path = self.path / "drafts" / name / "draft"
                path.mkdir(parents=True)
                yield path
        finally:
            self._discard(name)

    def sweep(self) -> None:
        """Delete the directories whose writers have died."""
        for draft in self.path.glob("drafts/*"):
            with suppress(Timeout):
                self.lock(draft.name).acquire(blocking=False).lock.release()
                self._discard(draft.name)

    def unfinished(self, scenario: str, flow_model: str | None = None) -> Path:
        path = self.path / "unfinished" / slug(scenario)
        return path if flow_model is None else path / slug(flow_model)

    def unfinished_of(self, partition: Partition) -> Path:
        own = slug(f"{partition.stage} {partition.stress_test or ''}")
        return self.unfinished(partition.scenario, partition.flow_model) / own

    def _discard(self, name: str) -> None:
        shutil.rmtree(self.path / "drafts" / name, ignore_errors=True)
        (self.path / "locks" / name).unlink(missing_ok=True)


class Checkpoints:
    """The finished solves of a solution that is not published yet. They outlive a killed run.

    Opening them discards those made for another key, and all from the first that is damaged.
    Hold the partition's claim meanwhile.
    """

    def __init__(self, scratch: Scratch, partition: Partition, key: str) -> None:
        self._scratch = scratch
        parent = scratch.unfinished_of(partition)
        self.directory = parent / slug(key)
        for other in set(parent.glob("*")) - {self.directory}:
            shutil.rmtree(other, ignore_errors=True)
        self.directory.mkdir(parents=True, exist_ok=True)
        sound = takewhile(lambda file: not damage.of_file(file), self.files())
        for file in set(self.directory.glob(solve_file("*"))) - set(sound):
            file.unlink()

    def files(self) -> list[Path]:
        """The solved networks so far, in order."""
        return solve_files(self.directory)

    def add(self, solved: "pypsa.Network") -> None:
        """Keep the next solve."""
        from flowassets.results import netcdf  # Readers of the folder do without PyPSA's slow import.

        with self._scratch.directory() as aside:
            name = solve_file(len(self.files()) + 1)
            netcdf.write_network(solved, aside / name)
            atomic.move(aside / name, self.directory / name)

    def clear(self) -> None:
        """Start afresh."""
        shutil.rmtree(self.directory)
        self.directory.mkdir()


def solve_files(directory: Path) -> list[Path]:
    files: list[Path] = []
    while (file := directory / solve_file(len(files) + 1)).exists():
        files.append(file)
    return files
