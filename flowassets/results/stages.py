"""The one table of the pipeline's stages. Folders, keys, assets, jobs, schedules and messages follow it.

A new stage is an entry here, its tables in `schema/`, and its function in `pipeline/stages.py`.
"""

from dataclasses import dataclass
from enum import StrEnum


class Stage(StrEnum):
    """The steps of the pipeline that store tables, each after the one that it is computed from."""

    NETWORK = "network"
    SOLUTION = "solution"
    AC_FLOW = "ac_flow"
    STATISTICS = "statistics"
    TRUE_COST = "true_cost"
    STRESS_TESTS = "stress_tests"
    PROJECTS = "projects"

    @property
    def spec(self) -> "StageSpec":
        return STAGES[self]

    @property
    def upstream(self) -> "Stage | None":
        return self.spec.upstream

    @property
    def lineage(self) -> "list[Stage]":
        """The stages that lead to this one, and then itself."""
        return [*(self.upstream.lineage if self.upstream else []), self]


@dataclass(frozen=True)
class StageSpec:
    upstream: Stage | None
    """The stage that it is computed from."""
    noun: str
    """What messages call one of its results."""
    description: str
    job: str
    """The Dagster job that computes it, together with the other stages that name this job."""
    solves: bool = False
    """Whether it solves an optimisation problem, and so needs a share of the machine."""
    setting: str | None = None
    """The key by which a scenario asks for it. Without one, every scenario does."""
    name_column: str | None = None
    """If a plan has one result for each name under that key, the column that holds the name."""

    @property
    def has_named_results(self) -> bool:
        return self.name_column is not None


STAGES = {
    Stage.NETWORK: StageSpec(
        None,
        "network",
        "The network at the scenario's clusters and resolution, with its costs and CO2 cap.",
        job="prepare_network",
    ),
    Stage.SOLUTION: StageSpec(
        Stage.NETWORK,
        "plan",
        "The cheapest plan under a flow model: capacities, dispatch, flows and prices.",
        job="plan_and_check",
        solves=True,
    ),
    Stage.AC_FLOW: StageSpec(
        Stage.SOLUTION,
        "AC flow",
        "AC power flow of the plan's dispatch on the grid as built, and its outage screening.",
        job="plan_and_check",
    ),
    Stage.STATISTICS: StageSpec(
        Stage.AC_FLOW,
        "statistics",
        "The plan's indicators and every other table that SQL derives from it.",
        job="plan_and_check",
    ),
    Stage.TRUE_COST: StageSpec(
        Stage.SOLUTION,
        "true cost",
        "The plan completed and operated under AC physics, in scenarios that set `true_cost`.",
        job="find_true_cost",
        solves=True,
        setting="true_cost",
    ),
    Stage.STRESS_TESTS: StageSpec(
        Stage.SOLUTION,
        "stress test",
        "The plan operated in each of the scenario's `stress_tests`.",
        job="run_stress_tests",
        solves=True,
        setting="stress_tests",
        name_column="stress_test",
    ),
    Stage.PROJECTS: StageSpec(
        Stage.SOLUTION,
        "project",
        "The plan operated without each of the scenario's `projects`, and with all of them.",
        job="value_projects",
        solves=True,
        setting="projects",
        name_column="project",
    ),
}
# What every plan has, and what it has only on request.
PLAN_STAGES = tuple(stage for stage, spec in STAGES.items() if spec.upstream and not spec.setting)
OPTIONAL_STAGES = tuple(stage for stage, spec in STAGES.items() if spec.setting)
