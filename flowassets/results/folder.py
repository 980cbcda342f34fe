"""A results folder: partitions that are published, withdrawn and removed as wholes."""

import hashlib
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import duckdb

from flowassets.results import atomic, damage, database, parquet, skeleton, superseded_report
from flowassets.results.damage import Damage
from flowassets.results.draft import Draft
from flowassets.results.errors import SupersededError
from flowassets.results.layout import (
    DATABASE,
    FORMAT_FILE,
    NETWORK_FILE,
    RECORD_FILE,
    REMOVED_FILE,
    SCENARIOS,
    SETTINGS_FILE,
    Partition,
    partition_directories,
    slug,
    stage_directory,
)
from flowassets.results.readable import ReadableFiles
from flowassets.results.records import Provenance, Record, settings_row
from flowassets.results.schema import Stage
from flowassets.results.scratch import Checkpoints, ScratchFolder, solve_files
from flowassets.study import Scenario


class ResultsFolder:
    """The results in a directory. Any number of processes may use it at once.

    A partition is in the views only while the one it was computed from is: whatever replaces or
    withdraws a partition first withdraws those that depend on it, from the last stage backwards.
    """

    def __init__(self, path: Path | str) -> None:
        """Open an existing folder, changing nothing. Raises InputError if it is none, or too new."""
        self.path = Path(path).resolve()
        self.database = self.path / DATABASE
        self.scratch = ScratchFolder(self.path)
        skeleton.check_place(self.path)
        skeleton.check_format(self.path)

    @classmethod
    def create(cls, path: Path | str, *, views: bool = True) -> "ResultsFolder":
        """Open a folder for writing: make it if need be, and clear up after killed runs.

        Without `views`, the caller sees to `refresh_views`.
        """
        path = Path(path).resolve()
        skeleton.check_place(path)
        if (path / FORMAT_FILE).exists():
            skeleton.check_format(path)
        scratch = ScratchFolder(path)
        scratch.sweep()
        with scratch.lock("folder"), scratch.directory() as aside:
            skeleton.complete(path, aside)
        folder = cls(path)
        if views:
            folder.refresh_views()
        return folder

    def refresh_views(self) -> None:
        """Make or renew flowassets.duckdb. A new one takes a second, in which runs may publish."""
        at_rest = self._at_rest() if self.database.exists() else nullcontext()
        with self.scratch.lock("views"), self.scratch.directory() as aside, at_rest:
            database.refresh(self.path, aside)

    def connect(self) -> duckdb.DuckDBPyConnection:
        """A connection of its own with every view, which leaves flowassets.duckdb untouched.

        Damaged partitions, and those computed from them, are left out.
        """
        return database.connect(self.path, ReadableFiles.of(self.path).views())

    @contextmanager
    def reading(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """As `connect`, but runs wait to publish, so that several queries see one state."""
        # Whoever may not write to the folder cannot lock it either.
        writable = os.access(self.scratch.path / "locks", os.W_OK)
        with self._at_rest() if writable else nullcontext(), self.connect() as connection:
            yield connection

    def claim(self, partition: Partition) -> AbstractContextManager[object]:
        """Hold this while computing a partition, so that a second run waits instead of repeating it."""
        return self.scratch.lock(slug(str(partition.directory)))

    def record(self, partition: Partition) -> Record | None:
        """What is stored of a partition, be it current, stale or failed."""
        return Record.read(self.path / partition.directory)

    def records(self, scenario: str | None = None) -> list[Record]:
        """The records of one scenario, or of all, stage by stage."""
        directories = partition_directories(self.path, scenario)
        return [record for directory in directories if (record := Record.read(directory))]

    def is_current(self, partition: Partition, key: str) -> bool:
        """Whether a partition has this key, and all its files whole. It may be outdated."""
        record = _sound_result(self.path / partition.directory)
        return record is not None and record.key == key

    def damage_of(self, partition: Partition) -> list[Damage]:
        return damage.of_partition(self.path / partition.directory, self.record(partition))

    def damage(self, scenario: str | None = None) -> list[Damage]:
        """The files of one scenario, or of all, that are missing, cut short or known to be altered."""
        return ReadableFiles.of(self.path, scenario).damage

    def verify(self, partitions: Iterable[Partition] | None = None, pattern: str = "*") -> list[Damage]:
        """Read these partitions, or all, and give the files that do not match their checksums.

        From then on those count as damaged, if the folder can be written to.
        """
        if partitions is None:
            partitions = (record.partition for record in self.records())
        directories = dict.fromkeys(self.path / partition.directory for partition in partitions)
        return [found for directory in directories for found in damage.verify(directory, pattern)]

    def withdrawn(self, partition: Partition) -> Record | None:
        """The result that `restore` could bring back."""
        return _sound_result(self._shelf(partition))

    def state(self) -> str:
        """A digest that changes whenever the views or the removed scenarios do."""
        readable = ReadableFiles.of(self.path)
        results = [(record.revision, record.status, record.changes_since) for record in readable.records]
        damaged = [found.file.relative_to(self.path).as_posix() for found in readable.damage]
        shown = (results, self.scenarios(), damaged, *self.removed_scenarios())
        return hashlib.sha256(repr(shown).encode()).hexdigest()

    def mark_report_unless(self, state: str) -> None:
        """For the writer of a report on that state, in case a run has moved on meanwhile."""
        with self._at_rest():
            if self.state() != state:
                superseded_report.mark(self.path)

    def scenarios(self) -> list[str]:
        """Every scenario that the folder holds anything of."""
        rows = map(parquet.read_row, self.path.glob(str(SCENARIOS / "*" / SETTINGS_FILE)))
        return sorted({row["scenario"] for row in rows if row} | {r.scenario for r in self.records()})

    def removed_scenarios(self) -> dict[str, str]:
        """The scenarios that their study no longer has, each with a sentence that says so."""
        found = {}
        for file in sorted(self.path.glob(str(SCENARIOS / "*" / REMOVED_FILE))):
            with suppress(FileNotFoundError):
                name, _, study = file.read_text(encoding="utf-8", errors="replace").partition("\n")
                found[name] = removal_note(study)
        return found

    def mark_removed(self, scenario: str, study: Path | None) -> None:
        """Note that this study no longer has a scenario; or, without one, that the scenario is back."""
        file = self.path / SCENARIOS / slug(scenario) / REMOVED_FILE
        with self._at_rest():
            if file.parent.exists() and file.exists() != (study is not None):
                superseded_report.mark(self.path)
                if study is None:
                    file.unlink()
                else:
                    with atomic.replacing(file) as aside:
                        aside.write_text(f"{scenario}\n{study.name}", encoding="utf-8")

    def network_file(self, scenario: str) -> Path:
        """The clustered network as NetCDF. It exists while the network stage is current."""
        return self.path / Partition(Stage.NETWORK, scenario).directory / NETWORK_FILE

    def solve_files(self, scenario: str, flow_model: str) -> list[Path]:
        """The solved networks of a current solution as NetCDF. The last is the result."""
        return solve_files(self.path / Partition(Stage.SOLUTION, scenario, flow_model).directory)

    def checkpoints(self, partition: Partition, key: str) -> Checkpoints:
        """Where the solves of a partition wait until it is published."""
        return Checkpoints.of(self.scratch, partition, key)

    def describe(self, scenario: str, settings: Scenario) -> None:
        """Set a scenario's row in the view `scenarios`, if it differs. Publishing does so too."""
        with self._at_rest():
            self._describe(scenario, settings)

    @contextmanager
    def publishing(self, partition: Partition, origin: Provenance) -> Iterator[Draft]:
        """Write a partition aside, and put it in the place of the old one if the block succeeds.

        Enter before reading the stage before: SupersededError is raised if that stage is not
        current, or changes before the block ends.
        """
        based_on = self._upstream_revision(partition)
        if partition.upstream and based_on is None:
            raise SupersededError(f"The {partition.upstream} is not current. Compute it first.")
        with self.scratch.directory() as aside:
            with Draft(aside, partition, origin.key) as draft:
                yield draft
            record = Record.new(partition, origin, based_on)
            repaired = self._repaired_by(record)
            replace(record, revision=repaired or record.revision).write(aside)
            atomic.flush_tree(aside)
            with self._at_rest():
                if self._upstream_revision(partition) != based_on:
                    raise SupersededError(f"Another run changed the {partition.upstream}. Run again.")
                if repaired is None or repaired != self._repaired_by(record):
                    self._withdraw_dependents(partition)
                self._describe(partition.scenario, origin.settings)
                self._put(aside, partition)
                self._discard(self._shelf(partition))
                self._discard(self.scratch.unfinished_of(partition))

    @contextmanager
    def adding(self, partition: Partition, tables: Collection[str]) -> Iterator[Draft]:
        """Give a current partition the tables that it lacks. It stays the same result."""
        record = self.record(partition)
        if record is None or record.status != "current":
            raise SupersededError(f"The {partition} is not current. Compute it first.")
        directory, names = self.path / partition.directory, [f"{table}.parquet" for table in tables]
        with self.scratch.directory() as aside:
            with Draft(aside, partition, record.key) as draft:
                yield draft
            with self._at_rest():
                now = self.record(partition)
                if now is None or (now.status, now.revision) != ("current", record.revision):
                    raise SupersededError(f"Another run changed the {partition}. Run again.")
                for name in names:
                    atomic.move(aside / name, directory / name)
                self._rewrite(now.listing(directory))

    def mark_stale(self, partition: Partition) -> None:
        """Take a partition and its dependents out of the views. Their files stay, for `restore`."""
        with self._at_rest():
            self._withdraw_dependents(partition)
            self._withdraw(partition)

    def mark_failed(self, partition: Partition, origin: Provenance, error: str) -> None:
        """Record a failure. A current result with the same key is still valid, and stays."""
        failure = replace(Record.new(partition, origin), status="failed", error=error)
        with self._at_rest():
            if self.is_current(partition, origin.key):
                return
            self._withdraw_dependents(partition)
            self._withdraw(partition)
            self._describe(partition.scenario, origin.settings)
            with self._placeholder(failure) as aside:
                self._put(aside, partition)

    def restore(self, partition: Partition, key: str) -> bool:
        """Bring back a withdrawn result that has this key. Says whether the partition is now current."""
        with self._at_rest():
            kept = self.withdrawn(partition)
            wanted = (key, self._upstream_revision(partition))
            if kept and (kept.key, kept.based_on) == wanted and not self.is_current(partition, key):
                self._withdraw_dependents(partition)
                self._put(self._shelf(partition), partition)
                self._discard(self._shelf(partition))
            return self.is_current(partition, key)

    def remove(self, scenario: str, flow_model: str | None = None) -> None:
        """Delete all that is stored of a scenario, or of one of its flow models."""
        directory = self.path / SCENARIOS / slug(scenario)
        with self._at_rest():
            superseded_report.mark(self.path)
            self._discard(directory if flow_model is None else directory / slug(flow_model))
            self._discard(self.scratch.unfinished(scenario, flow_model))

    def remove_named(self, scenario: str, stage: Stage, name: str) -> None:
        """Delete what is stored of a stress test or a project, for all plans."""
        with self._at_rest():
            pattern = stage_directory(stage, slug(scenario), "*", slug(name))
            for directory in list(self.path.glob(f"{pattern}*")):
                superseded_report.mark(self.path)
                self._discard(directory)
                with suppress(OSError):  # A test and a project of one name share it.
                    directory.parent.rmdir()

    def _at_rest(self) -> AbstractContextManager[object]:
        """While this is held, nobody else changes a partition. Not reentrant."""
        return self.scratch.lock("folder")

    def _upstream_revision(self, partition: Partition) -> str | None:
        record = _sound_result(self.path / partition.upstream.directory) if partition.upstream else None
        return record.revision if record else None

    def _repaired_by(self, new: Record) -> str | None:
        """The revision of a damaged network that `new` makes again. Its plans then need no new solve."""
        old = self.record(new.partition)
        if new.stage != Stage.NETWORK or old is None or not self.damage_of(new.partition):
            return None
        is_same = (old.status, old.key, old.method_version) == (new.status, new.key, new.method_version)
        return old.revision if is_same else None

    def _describe(self, scenario: str, settings: Scenario) -> None:
        file = self.path / SCENARIOS / slug(scenario) / SETTINGS_FILE
        row = settings_row(scenario, settings)
        if [parquet.read_row(file)] != row.to_pylist():
            with self.scratch.directory() as aside:
                parquet.write(aside / file.name, row)
                file.parent.mkdir(exist_ok=True)
                atomic.move(aside / file.name, file)

    def _rewrite(self, record: Record) -> None:
        with self.scratch.directory() as aside:
            parquet.write(aside / RECORD_FILE, record.row())
            superseded_report.mark(self.path)
            atomic.move(aside / RECORD_FILE, self.path / record.partition.directory / RECORD_FILE)

    def _put(self, directory: Path, partition: Partition) -> None:
        """Exchange a directory with the one that the views read."""
        superseded_report.mark(self.path)
        atomic.swap(directory, self.path / partition.directory)

    def _shelf(self, partition: Partition) -> Path:
        return self.path / f"{partition.directory}.stale"

    def _withdraw_dependents(self, partition: Partition) -> None:
        for record in reversed(self.records(partition.scenario)):
            if partition in record.partition.lineage[:-1]:
                self._withdraw(record.partition)

    def _withdraw(self, partition: Partition) -> None:
        record = self.record(partition)
        if record is None or record.status == "stale":
            return
        with self._placeholder(replace(record, status="stale", error=None)) as aside:
            if record.status == "failed":
                self._put(aside, partition)
            else:
                atomic.swap(aside, self._shelf(partition))
                self._put(self._shelf(partition), partition)

    @contextmanager
    def _placeholder(self, record: Record) -> Iterator[Path]:
        """A partition without rows. A query that has already listed its files still finds them all."""
        with self.scratch.directory() as aside:
            Draft(aside, record.partition, record.key).close()
            replace(record, checksums=None).write(aside)
            atomic.flush_tree(aside)
            yield aside

    def _discard(self, directory: Path) -> None:
        if directory.exists():
            with self.scratch.directory() as aside:
                shutil.move(directory, aside)


def removal_note(study: str) -> str:
    return f"It is no longer in {study}. `flowassets prune` deletes its results."


def _sound_result(directory: Path) -> Record | None:
    """The record of a result, as opposed to a placeholder, provided that all its files are whole."""
    record = Record.read(directory)
    is_sound = (
        record is not None and record.status == "current" and not damage.of_partition(directory, record)
    )
    return record if is_sound else None
