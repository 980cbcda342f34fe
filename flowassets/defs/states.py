"""The state, figures and checks of what the results folder holds, in Dagster's terms."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import dagster as dg

from flowassets.defs import graph, partitions
from flowassets.pipeline import keys
from flowassets.pipeline.case import Case, Inspection
from flowassets.pipeline.checks import RULES, Check
from flowassets.pipeline.status import ResultState, ResultStatus
from flowassets.pipeline.task import ResultMetadata, TaskResult
from flowassets.results import ResultsFolder

SIGNIFICANT_DIGITS = 4


@dataclass(frozen=True)
class PartitionState:
    """What Dagster is to show for one partition, as a run and the mirror both report it."""

    specs: Sequence[dg.AssetSpec]
    """An asset, and then those of the tables that are published with it."""
    key: str
    status: ResultStatus
    cause: str = ""
    version: str = ""
    """The data version of its result."""
    checks: Sequence[Check] = ()
    metadata: dict[dg.AssetKey, dict[str, Any]] = field(default_factory=dict)

    @property
    def asset(self) -> dg.AssetKey:
        return self.specs[0].key

    @property
    def has_result(self) -> bool:
        return self.status in (ResultStatus.CURRENT, ResultStatus.OUTDATED)

    @property
    def finding(self) -> str:
        return _finding(self.status, self.cause)

    @classmethod
    def of_stage(cls, folder: ResultsFolder, case: Case, states: list[ResultState]) -> Self:
        """A plan's stress tests, or its projects, are one partition, which has the worst of their states."""
        worst = max(states, key=lambda s: (s.status is ResultStatus.FAILED, not s.result, bool(s.cause)))
        own = worst.partition
        specs, key = graph.specs(own.stage), partitions.partition_key(own.scenario, own.flow_model)
        name = None if worst.status is ResultStatus.CURRENT else own.name
        cause = ": ".join(filter(None, (name, worst.cause)))
        if not worst.result:
            return cls(specs, key, worst.status, cause, checks=[up_to_date(worst.status, cause)])
        stored = sum((ResultMetadata.of(folder, state.partition) for state in states), ResultMetadata())
        settings = {k: v for state in states for k, v in case.settings(state.partition).items()}
        rows = stored.row_counts
        metadata = {
            spec.key: for_reading({"dagster/row_count": rows.get(spec.key.path[-1])}) for spec in specs
        }
        # Dagster plots every number here over the partitions.
        metadata[specs[0].key] = for_reading(stored.figures) | {
            "settings": ", ".join(f"{k}: {v}" for k, v in for_reading(settings).items())
            or "the network's own",
            "dagster/row_count": sum(rows.values()),
            "rows_by_table": dg.MetadataValue.json(rows),
        }
        version = keys.digest(*(state.result.revision for state in states if state.result))
        checks = [*stored.checks, up_to_date(worst.status, cause)]
        return cls(specs, key, worst.status, cause, version, checks, metadata)

    @classmethod
    def of_source(cls, case: Case, inspection: Inspection) -> Self:
        """Of a source network that has passed its inspection."""
        size = ("variables", "constraints", "memory_gb")
        entries = {
            "network": case.source,
            "checksum": case.checksum,
            "adds": "; ".join(inspection.additions) or None,
            **{f"estimated_{name}": getattr(inspection, name) for name in size},
            "settings": dg.MetadataValue.json(case.scenario.explicit().model_dump(mode="json")),
        }
        key, metadata = partitions.partition_key(case.name), {graph.SOURCE: for_reading(entries)}
        return cls(
            [graph.SOURCE_SPEC], key, ResultStatus.CURRENT, version=case.fingerprint, metadata=metadata
        )


def up_to_date(status: ResultStatus, cause: str) -> Check:
    return Check(graph.UP_TO_DATE, status is ResultStatus.CURRENT, math.nan, _finding(status, cause))


def check_fields(asset: dg.AssetKey, check: Check) -> dict[str, Any]:
    """What a check's result in a run and its evaluation outside one have in common."""
    blocking = check.name in RULES and RULES[check.name].blocking
    return {
        "asset_key": asset,
        "check_name": check.name,
        "passed": check.passed,
        "severity": dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
        "description": check.finding,
        "metadata": for_reading({"finding": check.finding, "value": check.value}),
    }


def work_done(results: Collection[TaskResult]) -> dict[str, Any]:
    """What this run did, which no stored result says."""
    workers = sorted({result.worker for result in results if result.worker})
    return for_reading(
        {
            "computed": any(result.computed for result in results),
            "new_solves": sum(result.solves for result in results),
            "worker": ", ".join(workers) or None,
        }
    )


def for_reading(figures: dict[str, Any]) -> dict[str, Any]:
    """Without what cannot be plotted, and with no digit that nobody reads."""
    return {
        name: _rounded(value) if isinstance(value, float) else value
        for name, value in figures.items()
        if value is not None and (not isinstance(value, float) or math.isfinite(value))
    }


def _rounded(value: float) -> float:
    return (
        float(round(value))
        if abs(value) >= 10**SIGNIFICANT_DIGITS
        else float(f"{value:.{SIGNIFICANT_DIGITS}g}")
    )


def _finding(status: ResultStatus, cause: str) -> str:
    return f"{status}: {cause}" if cause else str(status)
