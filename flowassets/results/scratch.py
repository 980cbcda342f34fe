"""The hidden part of a results folder: locks, half-written partitions and the solves of unfinished runs."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Self

from filelock import FileLock, Timeout

from flowassets.results import atomic, damage
from flowassets.results.layout import Partition, slug, solve_file
from flowassets.results.records import checksum
from flowassets.results.solve_record import SolveRecord

if TYPE_CHECKING:
    from flowassets.time_axis import System


class ScratchFolder:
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
        own = slug(f"{partition.stage} {partition.name or ''}")
        return self.unfinished(partition.scenario, partition.flow_model) / own

    def _discard(self, name: str) -> None:
        shutil.rmtree(self.path / "drafts" / name, ignore_errors=True)
        (self.path / "locks" / name).unlink(missing_ok=True)


class Checkpoints:
    """The last solve of each iteration of a plan that is not published yet. They outlive a killed run.

    Opening them discards all from the first that is damaged. Hold the partition's claim meanwhile.
    """

    def __init__(self, scratch: ScratchFolder, directory: Path) -> None:
        self._scratch, self.directory = scratch, directory
        directory.mkdir(parents=True, exist_ok=True)
        self.discard_from(1 + len(list(takewhile(self._is_sound, self.files()))))

    @classmethod
    def of(cls, scratch: ScratchFolder, partition: Partition, key: str) -> Self:
        """Those of a partition. Any that were made for another key are discarded."""
        parent = scratch.unfinished_of(partition)
        for other in set(parent.glob("*")) - {parent / slug(key)}:
            shutil.rmtree(other, ignore_errors=True)
        return cls(scratch, parent / slug(key))

    @property
    def iterate(self) -> Path:
        """Where the barrier saves its progress within a solve."""
        return self.directory / "iterate.npz"

    def part(self, name: str) -> Self:
        """Those of one plan, for a partition that makes several."""
        return type(self)(self._scratch, self.directory / name)

    def files(self) -> list[Path]:
        """The solved networks so far, in order."""
        return solve_files(self.directory)

    def last(self) -> "System | None":
        from flowassets.results import netcdf  # Readers of the folder do without PyPSA's slow import.

        return netcdf.read_network(files[-1]) if (files := self.files()) else None

    def add(self, solved: "System") -> None:
        """Keep a solve, in place of an earlier one of its iteration."""
        from flowassets.results import netcdf

        with self._scratch.directory() as aside:
            name = solve_file(SolveRecord.of(solved).iteration)
            netcdf.write_network(solved, aside / name)
            self._keep(aside / name)

    def take_first_of(self, other: "Checkpoints") -> None:
        """Begin with the first solve of another plan, unless there is one already."""
        if (files := other.files()) and not self.files():
            with self._scratch.directory() as aside:
                self._keep(atomic.link(files[0], aside))

    def discard_from(self, iteration: int) -> None:
        for file in set(self.directory.glob(solve_file("*"))) - set(self.files()[: iteration - 1]):
            file.unlink()

    def clear(self) -> None:
        """Start afresh."""
        shutil.rmtree(self.directory)
        self.directory.mkdir()

    def _keep(self, file: Path) -> None:
        """An empty file is named after its checksum first, so that a kill leaves no solve without one."""
        (self.directory / f"{checksum(file)}.sha256").touch()
        atomic.move(file, self.directory / file.name)

    def _is_sound(self, file: Path) -> bool:
        recorded = {marker.stem for marker in self.directory.glob("*.sha256")}  # None by earlier releases.
        return not damage.of_file(file) and (not recorded or checksum(file) in recorded)


def solve_files(directory: Path) -> list[Path]:
    files: list[Path] = []
    while (file := directory / solve_file(len(files) + 1)).exists():
        files.append(file)
    return files
