"""A stored result's state, figures and checks, in Dagster's terms."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dagster as dg

from flowassets.defs import graph, internals, partitions
from flowassets.pipeline import keys
from flowassets.pipeline.case import Case
from flowassets.pipeline.catalog import Inspection
from flowassets.pipeline.checks import RULES, Check
from flowassets.pipeline.status import State, Status
from flowassets.pipeline.task import Result, Summary
from flowassets.results import ResultsFolder, Stage, methods

SIGNIFICANT_DIGITS = 4


@dataclass
class Standing:
    """One of Dagster's partitions, as a run and the mirror both report it. A plan's stress tests are one."""

    folder: ResultsFolder
    case: Case
    states: list[State]

    def __post_init__(self) -> None:
        self.state = max(self.states, key=lambda s: (s.status is Status.FAILED, not s.result, bool(s.cause)))
        """The worst."""
        own = self.state.partition
        self.stage, self.key = own.stage, partitions.partition_key(own.scenario, own.flow_model)
        stress_test = None if self.state.status is Status.CURRENT else own.stress_test
        self.finding = ": ".join(filter(None, (self.state.status, stress_test, self.state.cause)))
        revisions = (state.result and state.result.revision for state in self.states)
        self.version = keys.digest(self.state.status, self.state.cause, *revisions, methods.CHANGES)
        """Changes with whatever Dagster should show anew."""

    @cached_property
    def summary(self) -> Summary:
        stored = (Summary.of(self.folder, state.partition) for state in self.states if self.state.result)
        return sum(stored, Summary())

    def metadata(self, spec: dg.AssetSpec) -> dict[str, Any]:
        """Of one of the stage's assets. Dagster plots every number here over the partitions."""
        rows = self.summary.row_counts
        if spec.key != graph.stage_key(self.stage):
            return for_reading({"dagster/row_count": rows.get(spec.key.path[-1])})
        settings = {k: v for state in self.states for k, v in self.case.settings(state.partition).items()}
        return for_reading(self.summary.figures) | {
            "settings": ", ".join(f"{k}: {v}" for k, v in for_reading(settings).items())
            or "the network's own",
            "dagster/row_count": sum(rows.values()),
            "rows_by_table": dg.MetadataValue.json(rows),
        }

    def tags(self, instance: dg.DagsterInstance, spec: dg.AssetSpec) -> dict[str, str]:
        """Of a materialisation. An outdated result has another code version than its asset."""
        code_version = "earlier" if self.state.status is Status.OUTDATED else str(spec.code_version)
        return internals.provenance(
            instance, self.version, code_version, [dep.asset_key for dep in spec.deps]
        )

    def checks(self) -> list[dict[str, Any]]:
        current = Check(graph.UP_TO_DATE, self.state.status is Status.CURRENT, math.nan, self.finding)
        return [check_fields(self.stage, check) for check in (*self.summary.checks, current)]


def check_fields(stage: Stage, check: Check) -> dict[str, Any]:
    """What a check's result in a run and its evaluation outside one have in common."""
    blocking = check.name in RULES and RULES[check.name].blocking
    return {
        "asset_key": graph.stage_key(stage),
        "check_name": check.name,
        "passed": check.passed,
        "severity": dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
        "description": check.finding,
        "metadata": for_reading({"finding": check.finding, "value": check.value}),
    }


def of_work(results: Collection[Result]) -> dict[str, Any]:
    """What this run did, which no stored result says."""
    workers = sorted({result.worker for result in results if result.worker})
    return for_reading(
        {
            "computed": any(result.computed for result in results),
            "new_solves": sum(result.solves for result in results),
            "worker": ", ".join(workers) or None,
        }
    )


def of_source(case: Case, inspection: Inspection) -> dict[str, Any]:
    size = {
        f"estimated_{name}": getattr(inspection, name) for name in ("variables", "constraints", "memory_gb")
    }
    words = {
        "network": case.source,
        "checksum": case.checksum,
        "adds": "; ".join(inspection.additions) or None,
    }
    return for_reading(words | size) | {
        "settings": dg.MetadataValue.json(case.scenario.explicit().model_dump(mode="json"))
    }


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
