"""Where things are in a results folder. Stored folders rely on every name here."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from flowassets.results.schema import Stage

FORMAT_VERSION = 1
FORMAT_FILE = "format.json"
DATABASE = "flowassets.duckdb"
SCENARIOS = PurePosixPath("scenarios")
REPORT = PurePosixPath("report")
# Says which results the report shows.
REPORT_STAMP = PurePosixPath(".work/report-key")
SETTINGS_FILE = "settings.parquet"
RECORD_FILE = "partition.parquet"
NETWORK_FILE = "network.nc"
# Stands for a scenario and a flow model without rows, since DuckDB refuses a glob without a match.
SEED = "_empty"


def solve_file(iteration: int | str) -> str:
    return f"solve-{iteration}.nc"


def slug(name: str) -> str:
    """A short, readable file name for any text, distinct even on a file system that ignores case."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    readable = re.sub(r"[^a-z0-9_]+", "-", letters)[:40].strip("-_") or "x"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:12]}"


def stage_directory(stage: Stage, scenario_part: str, model_part: str) -> PurePosixPath:
    """The directory of a stage, given slugs, seeds or wildcards for the scenario and the flow model."""
    if stage is Stage.NETWORK:
        return SCENARIOS / scenario_part / stage
    return SCENARIOS / scenario_part / model_part / stage


def partition_directories(folder: Path, scenario: str | None = None) -> list[Path]:
    """The directories of the partitions of one scenario, or of all, stage by stage."""
    part = "*" if scenario is None else slug(scenario)
    patterns = (stage_directory(stage, part, "*") for stage in Stage)
    return [directory for pattern in patterns for directory in sorted(folder.glob(str(pattern)))]


@dataclass(frozen=True)
class Partition:
    """What is replaced as a whole: one stage of one scenario and, past the network, of one flow model."""

    stage: Stage
    scenario: str
    flow_model: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stage", Stage(self.stage))
        if (self.flow_model is None) != (self.stage is Stage.NETWORK):
            raise ValueError("Every stage but the network has a flow model")

    def __str__(self) -> str:
        model = f", {self.flow_model}" if self.flow_model else ""
        return f"{self.stage} of {self.scenario!r}{model}"

    @property
    def directory(self) -> PurePosixPath:
        return stage_directory(self.stage, slug(self.scenario), slug(self.flow_model or ""))

    @property
    def upstream(self) -> "Partition | None":
        """The partition that this one is computed from."""
        if self.stage is Stage.NETWORK:
            return None
        stage = list(Stage)[list(Stage).index(self.stage) - 1]
        return Partition(stage, self.scenario, None if stage is Stage.NETWORK else self.flow_model)

    def depends_on(self, other: "Partition") -> bool:
        upstream = self.upstream
        return upstream is not None and (upstream == other or upstream.depends_on(other))
