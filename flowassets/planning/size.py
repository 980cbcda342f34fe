"""How large a scenario's solves will be, from its model on two snapshots, and whether they fit in memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pypsa
import xarray as xr

from flowassets.electrical import topology
from flowassets.grid import overrides
from flowassets.grid.checks.trial import Calendar, clustered, few_snapshots
from flowassets.grid.clustering import min_clusters
from flowassets.grid.silence import silenced
from flowassets.planning.errors import PlanningError
from flowassets.planning.flow_models import FLOW_MODELS, FlowModel
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import Formulation, formulate
from flowassets.planning.refinements import refinements_of
from flowassets.planning.state import State
from flowassets.study import InputError, Problem, Scenario

# Peak memory is the libraries, plus the model by variable, plus the barrier's factor by equality row.
BASE_GB = 0.75
BYTES_PER_VARIABLE = 350
BYTES_PER_FACTOR_ENTRY = 8
# A row of the factor grows with the root of the bus count: 69 entries at 50 buses, and 153 at 250.
FACTOR_ENTRIES_PER_ROW_AND_ROOT = 9.7
# With capacities fixed, limits are bounds, and what was not built leaves in presolve.
OPERATED_SHARE = 0.9

_RESOLUTIONS = ("1h", "2h", "3h", "4h", "6h", "12h", "24h")
_LAST_RESORTS = ("48h", "168h", "720h")


@dataclass(frozen=True)
class Size:
    """Of one solve, without what `extra_functionality` adds."""

    variables: int
    constraints: int
    memory_gb: float


class SizeEstimate:
    """The sizes of one scenario's solves, for a network as read in which the checks found no error."""

    def __init__(self, n: pypsa.Network, scenario: Scenario, copies: float = 1.0) -> None:
        """With periods or conditions, a solve is as large as that many `copies` of the network."""
        self._n, self._calendar, self._copies = n, Calendar(n), copies
        self._scenario = scenario.model_copy(update={"extra_functionality": None})
        self._networks: dict[int | None, pypsa.Network] = {}
        self._counts: dict[tuple[int | None, type[FlowModel]], np.ndarray] = {}

    def of_plans(self, flow_models: Sequence[FlowModel]) -> Size:
        """The largest among these models, after clustering and resampling."""
        snapshots = self._calendar.count(self._scenario.resolution, self._scenario.segments)
        return self._size(flow_models, self._scenario.clusters, snapshots)

    def stress_test_gb(self, name: str, other: pypsa.Network | None) -> float:
        """The peak memory of a stress test. `other` is its network, if it has one of its own."""
        test = self._scenario.stress_tests[name]
        time, calendar = self._scenario.under(test), self._calendar if other is None else Calendar(other)
        snapshots = calendar.count(time.resolution, time.segments)
        planned = self._size([FLOW_MODELS[test.flow_model]], self._scenario.clusters, snapshots)
        return BASE_GB + OPERATED_SHARE * (planned.memory_gb - BASE_GB) / self._copies

    def check_plans(
        self, flow_models: Sequence[FlowModel], source: str, available_gb: float
    ) -> list[Problem]:
        """An error, with a size that would fit, if one solve needs more memory than there is."""
        size = self.of_plans(flow_models)
        if size.memory_gb <= available_gb:
            return []
        cause = f"{size.variables:,} variables need {_shortage(size.memory_gb, available_gb)}"
        smaller = self._smaller_sizes(flow_models)
        fitting = (f"{text} would fit, at about {gb:.1f} GB" for text, gb in smaller if gb <= available_gb)
        remedy = next(fitting, "No size of this network fits: free some memory or use a larger machine")
        return [Problem(source, "size", cause, remedy)]

    def check_stress_test(
        self, name: str, other: pypsa.Network | None, source: str, available_gb: float
    ) -> list[Problem]:
        if (needed_gb := self.stress_test_gb(name, other)) <= available_gb:
            return []
        cause = f"it needs {_shortage(needed_gb, available_gb)}"
        return [Problem(source, f"stress_tests.{name}: size", cause, "Give the test a coarser resolution")]

    @cached_property
    def _sample(self) -> pypsa.Network:
        return few_snapshots(self._n)

    def _size(self, flow_models: Sequence[FlowModel], clusters: int | None, snapshots: int) -> Size:
        # A model with a loss for each branch is larger than any without.
        largest = [model for model in flow_models if model.needs_resistance] or flow_models
        counts = (self._count(model, clusters) @ [1, snapshots] for model in largest)
        variables, constraints, memory_bytes = self._copies * np.max([*counts, np.zeros(3)], axis=0)
        return Size(int(variables), int(constraints), float(BASE_GB + memory_bytes / 1e9))

    def _count(self, flow_model: FlowModel, clusters: int | None) -> np.ndarray:
        if (key := (clusters, type(flow_model))) not in self._counts:
            inputs = Inputs(self._clustered(clusters), flow_model, self._scenario)
            try:
                with silenced("flowassets"):
                    flow_model.check(inputs.network)
                    self._counts[key] = _counts(formulate(inputs, State(), refinements_of(inputs)))
            except (InputError, PlanningError):  # The plan ends with the same error, before any solve.
                self._counts[key] = np.zeros((3, 2))
        return self._counts[key]

    def _clustered(self, clusters: int | None) -> pypsa.Network:
        if clusters not in self._networks:
            self._networks[clusters] = clustered(self._sample, clusters)
            if self._scenario.co2_cap_t is not None:
                with silenced("flowassets"):
                    overrides.cap_co2(self._networks[clusters], self._scenario.co2_cap_t)
        return self._networks[clusters]

    def _smaller_sizes(self, flow_models: Sequence[FlowModel]) -> Iterator[tuple[str, float]]:
        """Settings and their memory, best first: time is coarsened to days before clusters are halved."""
        clusters = self._scenario.clusters or len(topology.electricity_buses(self._sample))
        fewest, times = min_clusters(self._sample), self._coarser_times(_RESOLUTIONS)
        while True:
            if clusters <= fewest:
                times |= self._coarser_times(_LAST_RESORTS)
            for snapshots, time in times.items():
                size = self._size(flow_models, clusters, snapshots)
                yield f"Setting clusters to {clusters}{time}", size.memory_gb
            if clusters <= fewest:
                return
            clusters = max(clusters // 2, fewest)

    def _coarser_times(self, resolutions: tuple[str, ...]) -> dict[int, str]:
        """By number of snapshots, the scenario's own time and each resolution that is coarser."""
        scenario = self._scenario
        own = self._calendar.count(scenario.resolution, scenario.segments)
        times = {own: f" and resolution to {scenario.resolution}" if scenario.resolution else ""}
        for resolution in resolutions:
            try:
                snapshots = self._calendar.count(resolution)
            except InputError:
                continue
            if snapshots < min(times):
                times[snapshots] = f" and resolution to {resolution}"
        return times


def _counts(formulation: Formulation) -> np.ndarray:
    """Variables, constraints and bytes: those that all snapshots share, and those that each adds."""
    n, model = formulation.n, formulation.n.model
    variables = _labels(variable.labels for _, variable in model.variables.items())
    constraints = [constraint for _, constraint in model.constraints.items()]
    equalities = _labels(rows.labels for rows in constraints if (rows.sign == "=").any())
    # The barrier replaces a block's dependent variables, which together take the memory of one.
    replaced = sum(term.dependents.size - len(term.linking) for term in formulation.nonlinear)
    stored = variables - [0, replaced / len(n.snapshots)]
    row_entries = FACTOR_ENTRIES_PER_ROW_AND_ROOT * len(topology.electricity_buses(n)) ** 0.5
    memory = BYTES_PER_VARIABLE * stored + BYTES_PER_FACTOR_ENTRY * row_entries * equalities
    return np.array([variables, _labels(rows.labels for rows in constraints), memory])


def _labels(groups: Iterable[xr.DataArray]) -> np.ndarray:
    """How many labels belong to no snapshot, and how many to one if it has all that any has."""
    counts = np.zeros(2)
    for labels in groups:
        if "snapshot" in labels.dims:
            counts[1] += (labels >= 0).any("snapshot").sum()
        else:
            counts[0] += (labels >= 0).sum()
    return counts


def _shortage(needed_gb: float, available_gb: float) -> str:
    return f"about {needed_gb:,.1f} GB of memory, and {available_gb:,.1f} GB are available"
