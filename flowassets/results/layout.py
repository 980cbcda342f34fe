"""Where things are in a results folder. Stored folders rely on every name here."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from flowassets.results.stages import Stage

FORMAT_VERSION = 1
FORMAT_FILE = "format.json"
DATABASE = "flowassets.duckdb"
SCENARIOS = PurePosixPath("scenarios")
REPORT = PurePosixPath("report")
# Says which results the report shows.
REPORT_STAMP = PurePosixPath(".work/report-key")
# The cron expression of the last study that could be read.
LAST_SCHEDULE = PurePosixPath(".work/schedule")
# Holds a lock for each Dagster run that has begun, until it is known to have ended.
LIVE_RUNS = PurePosixPath(".work/runs")
# In the directory of a scenario that its study no longer has. It holds the names of both.
REMOVED_FILE = "removed-from.txt"
# In a partition's directory: the files whose checksums were found to differ.
ALTERED_FILE = ".altered"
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


def stage_directory(stage: Stage, scenario_part: str, model_part: str, name_part: str = "*") -> PurePosixPath:
    """The directory of a stage, given slugs, seeds or wildcards for scenario, flow model and name."""
    if stage is Stage.NETWORK:
        return SCENARIOS / scenario_part / stage
    if stage.spec.has_named_results:
        return SCENARIOS / scenario_part / model_part / name_part / stage
    return SCENARIOS / scenario_part / model_part / stage


def partition_directories(folder: Path, scenario: str | None = None) -> list[Path]:
    """The directories of the partitions of one scenario, or of all, stage by stage."""
    part = "*" if scenario is None else slug(scenario)
    patterns = (stage_directory(stage, part, "*") for stage in Stage)
    return [directory for pattern in patterns for directory in sorted(folder.glob(str(pattern)))]


@dataclass(frozen=True)
class Partition:
    """What is replaced as a whole: a stage of a scenario or of a plan, or a plan's test or project."""

    stage: Stage
    scenario: str
    flow_model: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stage", Stage(self.stage))
        if (self.flow_model is None) != (self.stage is Stage.NETWORK):
            raise ValueError("Every stage but the network has a flow model")
        if (self.name is None) == self.stage.spec.has_named_results:
            raise ValueError("Stress tests and projects have a name, and no other stage has")

    def __str__(self) -> str:
        model = f", {self.flow_model}" if self.flow_model else ""
        what = self.stage if self.name is None else f"{self.stage.spec.noun} {self.name!r}"
        return f"{what} of {self.scenario!r}{model}"

    @property
    def stress_test(self) -> str | None:
        return self.name if self.stage is Stage.STRESS_TESTS else None

    @property
    def columns(self) -> dict[str, str]:
        """Those that name it in its tables."""
        names = {
            "scenario": self.scenario,
            "flow_model": self.flow_model,
            self.stage.spec.name_column: self.name,
        }
        return {column: name for column, name in names.items() if column and name is not None}

    @property
    def directory(self) -> PurePosixPath:
        names = (self.scenario, self.flow_model or "", self.name or "")
        return stage_directory(self.stage, *map(slug, names))

    @property
    def upstream(self) -> "Partition | None":
        """The partition that this one is computed from."""
        if (stage := self.stage.upstream) is None:
            return None
        return Partition(stage, self.scenario, None if stage is Stage.NETWORK else self.flow_model)

    @property
    def lineage(self) -> "list[Partition]":
        """Those that this one is computed from, the network first, and then itself."""
        return [*(upstream.lineage if (upstream := self.upstream) else []), self]

    @property
    def label(self) -> str:
        """As progress and errors name it."""
        spec = self.stage.spec
        own = " ".join(filter(None, [spec.noun, self.name])) if spec.setting else None
        return " / ".join(filter(None, [self.scenario, self.flow_model, own]))
