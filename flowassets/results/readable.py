"""Which files of a folder can be read, and the views over just those."""

from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath
from typing import Self

from flowassets.results import damage
from flowassets.results.damage import Damage
from flowassets.results.layout import RECORD_FILE, SCENARIOS, SEED, SETTINGS_FILE, partition_directories, slug
from flowassets.results.records import Record
from flowassets.results.views import Row, View, all_views


@dataclass
class ReadableFiles:
    """A damaged partition is left out of the views, and so are those that were computed from it."""

    folder: Path
    damage: list[Damage] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    _left_out: dict[Path, Damage] = field(default_factory=dict)
    _damaged_records: list[Row] = field(default_factory=list)

    @classmethod
    def of(cls, folder: Path, scenario: str | None = None) -> Self:
        """Look at every stored file of one scenario, or of all."""
        readable = cls(folder)
        for directory in partition_directories(folder, scenario):
            if SEED in directory.relative_to(folder).parts:
                readable._check_seeds(directory)
            else:
                readable._check_partition(directory)
        for directory in sorted((folder / SCENARIOS).glob("*" if scenario is None else slug(scenario))):
            readable._check_settings(directory)
        return readable

    def views(self) -> list[View]:
        return all_views(self.find, self._damaged_records)

    def find(self, pattern: PurePosixPath) -> list[PurePosixPath]:
        """What to read for a pattern: itself if that will do, so that later results show too."""
        files = self.folder.glob(str(pattern))
        if not self._left_out:
            return [pattern] if any(files) else []
        sound = (file for file in sorted(files) if not {file, file.parent} & self._left_out.keys())
        return [PurePosixPath(file.relative_to(self.folder).as_posix()) for file in sound]

    def _check_seeds(self, directory: Path) -> None:
        """They hold no result, and the next run writes them again, so nobody need hear of them."""
        self._left_out |= {
            file: found for file in directory.iterdir() if (found := damage.of_small_file(file))
        }

    def _check_partition(self, directory: Path) -> None:
        record = Record.read(directory)
        found = damage.of_partition(directory, record)
        self.damage += found
        self.records += [record] if record else []
        cause = found[0] if found else record and self._damage_before(record)
        if cause:
            self._left_out[directory] = cause
            if record:
                self._damaged_records.append(asdict(record) | {"status": "damaged", "error": str(cause)})

    def _damage_before(self, record: Record) -> Damage | None:
        upstream = record.partition.upstream
        if upstream is None or record.status != "current":
            return None
        directory = self.folder / upstream.directory
        if directory not in self._left_out and not directory.exists() and self._is_stored(record):
            self._left_out[directory] = Damage(directory / RECORD_FILE, is_missing=True)
            self.damage.append(self._left_out[directory])
        return self._left_out.get(directory)

    def _is_stored(self, record: Record) -> bool:
        """Whether no run has withdrawn or removed it since it was read."""
        return Record.read(self.folder / record.partition.directory) == record

    def _check_settings(self, directory: Path) -> None:
        file = directory / SETTINGS_FILE
        is_expected = file.exists() or any(directory.glob(f"*/{RECORD_FILE}"))
        if is_expected and (found := damage.of_small_file(file)):
            self._left_out[file] = found
            self.damage += [] if directory.name == SEED else [found]
