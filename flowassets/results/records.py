"""The row that says what a partition is and where it came from, and the row of a scenario's settings."""

import hashlib
import json
import logging
import platform
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from flowassets.results import methods, parquet
from flowassets.results.layout import RECORD_FILE, Partition
from flowassets.results.schema import Stage
from flowassets.results.schema.bookkeeping import RECORD, SCENARIOS
from flowassets.study import Scenario
from flowassets.study.problems import first_few
from flowassets.study.settings import Change

logger = logging.getLogger(__name__)

Status = Literal["current", "stale", "failed"]
_PACKAGES = (
    "flowassets", "pypsa", "linopy", "highspy", "numpy", "scipy", "numba", "pandas",
    "scikit-learn", "tsam", "duckdb", "dagster",
)  # fmt: skip


@dataclass(frozen=True)
class Provenance:
    """What the caller knows of a result's origin. Two results with the same `key` are interchangeable."""

    key: str
    settings: Scenario
    input_checksum: str | None = None
    dagster_run_id: str | None = None


@dataclass(frozen=True)
class Record:
    """The state of a stored partition. The fields are explained in the views partitions and provenance."""

    scenario: str
    flow_model: str | None
    stage: str
    written_at: datetime
    status: Status
    error: str | None
    key: str
    revision: str
    based_on: str | None
    input_checksum: str | None
    settings: str
    package_versions: str
    dagster_run_id: str | None
    method_version: int = methods.FIRST_VERSION
    files: str | None = None
    checksums: str | None = None
    stress_test: str | None = None
    project: str | None = None

    @classmethod
    def new(cls, partition: Partition, origin: Provenance, based_on: str | None = None) -> "Record":
        return cls(
            scenario=partition.scenario,
            flow_model=partition.flow_model,
            stage=partition.stage.value,
            stress_test=partition.stress_test,
            project=partition.columns.get("project"),
            written_at=datetime.now(UTC).replace(tzinfo=None),
            status="current",
            error=None,
            key=origin.key,
            revision=uuid.uuid4().hex,
            based_on=based_on,
            input_checksum=origin.input_checksum,
            settings=origin.settings.explicit().model_dump_json(),
            package_versions=_package_versions(),
            dagster_run_id=origin.dagster_run_id,
            method_version=methods.version(partition.stage, partition.flow_model),
        )

    @classmethod
    def read(cls, directory: Path) -> "Record | None":
        """None if there is none that can be read."""
        row = parquet.read_row(directory / RECORD_FILE)
        return cls(**{name: row[name] for name in RECORD.column_names if name in row}) if row else None

    def write(self, directory: Path) -> None:
        """The last file of a partition, which lists the others."""
        parquet.write(directory / RECORD_FILE, self.listing(directory).row())

    def listing(self, directory: Path) -> "Record":
        """This record with the files that are in its directory now. Listed ones keep their checksums."""
        names = sorted(file.name for file in directory.glob("[!.]*") if file.name != RECORD_FILE)
        known = self.checksum_by_file
        checksums = (known.get(name) or checksum(directory / name) for name in names)
        return replace(self, files=",".join(names), checksums=",".join(checksums))

    @property
    def checksum_by_file(self) -> dict[str, str]:
        """Empty for a result from before checksums were recorded."""
        if not (self.files and self.checksums):
            return {}
        return dict(zip(self.files.split(","), self.checksums.split(","), strict=False))

    def row(self) -> pa.Table:
        return parquet.conform(RECORD, asdict(self))

    @property
    def partition(self) -> Partition:
        return Partition(Stage(self.stage), self.scenario, self.flow_model, self.stress_test or self.project)

    @property
    def changes_since(self) -> list[str]:
        """How the method of this stage has changed since a current result was computed."""
        if self.status != "current":
            return []
        return methods.reasons_since(self.method_version, Stage(self.stage), self.flow_model)


def checksum(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def warn_of_outdated(records: Iterable[Record]) -> None:
    """Say so if any of these results is outdated."""
    if scenarios := sorted({record.scenario for record in records if record.changes_since}):
        logger.warning(
            "Results of %s are outdated; the view partitions says why. `%s` computes them again.",
            first_few(scenarios),
            methods.RERUN,
        )


def settings_row(name: str, scenario: Scenario) -> pa.Table:
    """A scenario's row of the view `scenarios`."""
    settings = scenario.explicit().model_dump(mode="json")
    if isinstance(settings["network"], dict):
        settings["network"] = settings["network"]["url"]
    if isinstance(settings["busmap"], dict):
        settings["busmap"] = settings["busmap"]["scenario"]
    settings["projects"] = ", ".join(scenario.projects or ()) or None
    settings["extra_functionality"] = scenario.function_name or None
    values = {"scenario": name} | dict(_flattened(settings))
    row = parquet.conform(SCENARIOS, {column: values.pop(column, None) for column in SCENARIOS.column_names})
    for column, value in values.items():
        if value is not None:
            row = row.append_column(column, pa.array([value]))
    return row


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}_")
        elif key == "changes" and isinstance(value, list) and not any(isinstance(own, str) for own in value):
            yield prefix + key, "; ".join(str(Change.model_validate(own)) for own in value) or None
        else:
            yield prefix + key, ",".join(value) if isinstance(value, list) else value


@cache
def _package_versions() -> str:
    return json.dumps({"python": platform.python_version()} | {name: version(name) for name in _PACKAGES})
