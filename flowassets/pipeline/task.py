"""One stage's work as it travels to whoever does it, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from flowassets.pipeline.case import Case
from flowassets.pipeline.checks import Check, worst_of
from flowassets.results import Partition, Provenance, ResultsFolder

SUMMARY_FILE = "summary.json"


@dataclass(frozen=True)
class Task:
    """Bring one partition up to date."""

    out: Path
    case: Case
    partition: Partition
    run_id: str | None = None
    force: str | None = None
    """Compute again whatever was not made under this name, which all tasks of a forced run share."""
    outdated: bool = False
    """Compute it again if it is outdated."""
    at_once: int | None = 1
    """How many solves share this machine. None where a cluster's scheduler shares out cores and memory."""

    @property
    def origin(self) -> Provenance:
        return Provenance(self.case.key(self.partition), self.case.scenario, self.case.checksum, self.run_id)

    @property
    def label(self) -> str:
        return self.partition.label


class ResultMetadata(BaseModel):
    """What a history shows of a partition. It is stored with the partition, so it lasts as long."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    checks: list[Check] = []
    figures: dict[str, int | float | str | None] = {}
    row_counts: dict[str, int] = {}

    @classmethod
    def of(cls, folder: ResultsFolder, partition: Partition) -> "ResultMetadata":
        file = folder.path / partition.directory / SUMMARY_FILE
        try:
            return cls.model_validate_json(file.read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()

    def __add__(self, other: "ResultMetadata") -> "ResultMetadata":
        """Dagster shows all stress tests of a plan as one, and so all its projects."""
        rows = {name: self.row_counts.get(name, 0) + count for name, count in other.row_counts.items()}
        checks = worst_of(self.checks + other.checks)
        return ResultMetadata(
            checks=checks, figures=self.figures | other.figures, row_counts=self.row_counts | rows
        )


@dataclass(frozen=True)
class TaskResult:
    """How a task ended."""

    summary: ResultMetadata = field(default_factory=ResultMetadata)
    computed: bool = False
    solves: int = 0
    """Programs that were solved for it just now."""
    error: str | None = None
    worker: str | None = None
    """The Dask worker that did it."""
