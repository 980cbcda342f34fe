"""One stage's work as it travels to whoever does it, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from flowassets.pipeline.case import Case
from flowassets.pipeline.checks import Check
from flowassets.results import Partition, ResultsFolder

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
    remote: bool = False
    """Whether a cluster's scheduler shares out the cores and the memory."""

    @property
    def label(self) -> str:
        return " / ".join(filter(None, [self.case.name, self.partition.flow_model]))


class Summary(BaseModel):
    """What a history shows of a partition. It is stored with the partition, so it lasts as long."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    checks: list[Check] = []
    figures: dict[str, int | float | str | None] = {}
    row_counts: dict[str, int] = {}

    @classmethod
    def of(cls, folder: ResultsFolder, partition: Partition) -> "Summary":
        file = folder.path / partition.directory / SUMMARY_FILE
        try:
            return cls.model_validate_json(file.read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()


@dataclass(frozen=True)
class Result:
    """How a task ended."""

    summary: Summary = field(default_factory=Summary)
    computed: bool = False
    solves: int = 0
    """Linear programs that were solved for it just now."""
    error: str | None = None
