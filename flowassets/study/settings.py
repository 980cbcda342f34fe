"""Every setting of a scenario, with its unit and its default."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_serializer,
    model_validator,
)

from flowassets.study.function import Function
from flowassets.study.problems import suggest
from flowassets.study.values import Cron, Factor, Keyword, Names, Resolution, SecureUrl, Value, spelt

BUILT_IN = "built-in"
AC = "ac"
# The size of the scenario that runs when no study is given.
BUILT_IN_SIZE = {"clusters": 30, "resolution": "12h"}
_BUSMAP_SCHEMA: dict[str, Any] = {"type": ["string", "integer", "object", "null"]}
_PROJECTS_SCHEMA: dict[str, Any] = {"type": ["integer", "string", "array", "object", "null"]}
WHOLE_PLAN = "(whole plan)"


class Settings(BaseModel):
    """A group of settings: immutable, with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError("this setting is not a switch. Give it a value, or leave it out")
        return value


class Download(Settings):
    """A published network."""

    url: SecureUrl
    """An https address."""
    sha256: str = Field(pattern=r"^[0-9a-fA-F]{64}$")
    """The file's checksum."""


class SharedRegions(Settings):
    """The regions of another scenario, and what decides them."""

    scenario: str
    network: Literal["built-in"] | Download | Path = Field(default="built-in", union_mode="left_to_right")
    clusters: int = 1


class CostOverride(Settings):
    """New costs for every component of one carrier. A factor applies after a replacement."""

    capital_cost: float | None = Field(default=None, ge=0)
    """EUR per MW and year (per MWh for stores)."""
    marginal_cost: float | None = None
    """EUR per MWh."""
    capital_cost_factor: float = Field(default=1.0, ge=0)
    """Multiplies the capital cost."""
    marginal_cost_factor: float = Field(default=1.0, ge=0)
    """Multiplies the marginal cost."""


class Selection(Settings):
    """The components that fit all of name, carrier and country; all of a kind, without any of these."""

    component: str | None = None
    """As in PyPSA: Generator, Load, Line, Link, StorageUnit, Store, Bus and so on."""
    name: Names | None = None
    """One name or several, as they are after clustering."""
    carrier: Names | None = None
    """One carrier or several."""
    country: Names | None = None
    """One country or several. A branch is in the countries of both its ends."""

    @property
    def selectors(self) -> dict[str, tuple[str, ...]]:
        given = {"name": self.name, "carrier": self.carrier, "country": self.country}
        return {key: values for key, values in given.items() if values is not None}

    @property
    def which(self) -> list[str]:
        prefixes = {"name": "", "carrier": "of carrier ", "country": "in "}
        return [prefixes[key] + ", ".join(values) for key, values in self.selectors.items()]

    @model_validator(mode="after")
    def _nothing_empty(self) -> Self:
        if empty := [key for key, values in self.selectors.items() if not values or not all(values)]:
            raise ValueError(f"its {empty[0]} is empty. Give one, or leave the key out")
        return self


class Project(Settings):
    """Assets that are valued together, or the reinforcement with this rank by cost."""

    assets: tuple[Selection, ...] = ()
    rank: int | None = None

    def __str__(self) -> str:
        return ", ".join(" ".join(filter(None, [own.component, *own.which])) for own in self.assets)


class Change(Selection):
    """An edit of the selected components."""

    component: str
    """As in PyPSA: Generator, Load, Line, Link, StorageUnit, Store, Bus and so on."""
    remove: bool = False
    """Remove them."""
    set: dict[str, Value] = {}
    """New values by attribute. Each takes the place of a series too."""
    scale: dict[str, Factor] = {}
    """Factors by attribute, for static values and series alike. They apply after set."""
    add: dict[str, Value] | None = None
    """The attributes of a new component of this name."""

    def in_words(self, noun: str, count: int | None = None) -> str:
        """Such as "remove the 12 generators of carrier coal"."""
        number = [f"{count:,}"] if count and count > 1 and not self.name else []
        target = " ".join(["the", *number, noun, *self.which])
        if self.add is not None:
            attributes = ", ".join(f"{key} {spelt(value)}" for key, value in self.add.items())
            return f"add {target}" + (f", with {attributes}" if attributes else "")
        edits = [f"set {key} to {spelt(value)}" for key, value in self.set.items()]
        edits += [f"multiply {key} by {spelt(factor)}" for key, factor in self.scale.items()]
        return f"remove {target}" if self.remove else f"{', '.join(edits)} for {target}"

    def __str__(self) -> str:
        return self.in_words(self.component)

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        actions = [self.remove, self.add is not None, bool(self.set or self.scale)]
        if not any(actions):
            raise ValueError("it does not say what to change. Give it one of set, scale, add and remove")
        if sum(actions) > 1:
            raise ValueError("add and remove go with no other action. Write a change for each")
        if self.add is not None and list(self.selectors) != ["name"]:
            raise ValueError("a new component needs a name, and no other selection. Put the rest under add")
        return self


Changes = tuple[Change, ...]


class GridLimits(Settings):
    """How far the grid may be loaded and reinforced."""

    max_loading: float = Field(default=0.7, gt=0, le=1)
    """Lines are used up to the lesser of this and their own s_max_pu. With n_minus_1 the default is 1."""
    line_max_factor: float = Field(default=2.0, ge=1)
    """An extendable line with no maximum may reach this multiple of its rating, if that is more."""
    line_max_added_mw: float = Field(default=5000.0, ge=0)
    """An extendable line with no maximum may gain this much, if that is more."""
    hvdc_max_mw: float = Field(default=20000.0, ge=0)
    """The maximum of an extendable HVDC link that has none."""
    max_angle_deg: float | None = Field(default=None, gt=0, lt=90)
    """Largest planned voltage angle across a line."""
    whole_circuits: bool = False
    """Build lines and transformers in whole circuits."""

    @property
    def given_max_loading(self) -> float | None:
        """None unless the user gave one. Security replaces the default, but not the user's own 0.7."""
        return self.max_loading if "max_loading" in self.model_fields_set else None

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, GridLimits) and self.given_max_loading == other.given_max_loading
        return is_alike and super().__eq__(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    @model_serializer(mode="wrap")
    def _max_loading_only_if_given(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        values = serialize(self)
        values.pop("max_loading", None)
        return values if self.given_max_loading is None else {"max_loading": self.max_loading} | values


class Security(Settings):
    """The outages that a plan is checked against and, with n_minus_1, planned for."""

    n_minus_1: bool = False
    """Plan so that no branch is overloaded or unstable after the loss of any one circuit."""
    emergency_rating: float = Field(default=1.0, ge=1, le=10)
    """The loading allowed after an outage, as a multiple of the rating."""
    outages: Names | None = None
    """The lines and transformers that may lose a circuit; all of them by default."""
    monitored: Names | None = None
    """The lines and transformers that must stay within their rating; all of them by default."""
    groups: dict[str, Names] = {}
    """By name, branches that fail together. Each mention of a branch takes one of its circuits."""
    max_infeed_loss_mw: float | None = Field(default=None, gt=0)
    """The most that a zone may lose with one HVDC link, or one unit of a plant."""

    def faults(self, branches: Collection[str]) -> Iterator[tuple[str, str, str]]:
        """The item, cause and remedy of each name that does not fit a network with these branches."""
        lists = {"outages": self.outages, "monitored": self.monitored}
        for group, members in self.groups.items():
            lists[f"groups.{group}"] = members
            if group in branches:
                yield f"security.groups.{group}", "has the name of a branch", "Rename the group"
            if not members:
                yield f"security.groups.{group}", "names no branch", "List its branches, or remove it"
        for setting, names in lists.items():
            for name in dict.fromkeys(names or ()):
                if name not in branches:
                    cause = f"{name!r} is not among the lines and transformers in use"
                    yield f"security.{setting}", cause, suggest(name, branches)


class Voltage(Settings):
    """Voltage magnitudes and reactive power, under the flow model ac and in the AC check."""

    optimize: bool = False
    """Plan voltages and reactive power, where otherwise plants hold their v_mag_pu_set."""
    min_pu: float = Field(default=0.95, gt=0, lt=2)
    """Lowest voltage of a bus that has no v_mag_pu_min."""
    max_pu: float = Field(default=1.05, gt=0, lt=2)
    """Highest voltage of a bus that has no v_mag_pu_max."""
    mvar_per_mw: float = Field(default=0.33, ge=0)
    """Reactive range, each way, of plants, storage and converters that have no q_min and q_max."""
    compensation: bool = True
    """With planned voltages, each bus may build compensation at ac.reactive_cost_eur_per_mvar."""
    use_control: bool = False
    """Only units whose control is PV or Slack hold a voltage, as always in a MATPOWER case."""

    @model_validator(mode="after")
    def _valid_band(self) -> Self:
        if self.min_pu > self.max_pu:
            raise ValueError(f"min_pu, {self.min_pu:g}, is above max_pu, {self.max_pu:g}. Swap or widen them")
        return self


class Losses(Settings):
    """Parameters of the flow models with losses."""

    tangents: int = Field(default=3, ge=1, le=50)
    """Tangents to the loss parabola in each direction."""
    line_per_1000km: float = Field(default=0.05, ge=0, lt=1)
    """Share of the flow that an AC line loses under lossy_transport."""
    hvdc_per_1000km: float = Field(default=0.03, ge=0, lt=1)
    """Share of the flow that an HVDC link loses."""


class Iteration(Settings):
    """The loop that lets impedances follow capacities."""

    max_solves: int = Field(default=3, ge=1, le=50)
    """Solves with a free grid, before the last one with the grid fixed."""
    tolerance: float = Field(default=1e-3, ge=0)
    """Stop early once the RMS change of capacities over their mean is below this."""


class Shedding(Settings):
    """Load that may go unserved."""

    enabled: bool = True
    """Without shedding, a system that cannot serve its load is infeasible."""
    cost_eur_per_mwh: float = Field(default=100_000.0, gt=0)
    """The price of unserved load."""


class Rules(Settings):
    """The constraints that PyPSA-Eur, PyPSA-Earth and PyPSA-USA add at solve time."""

    battery_power: bool = True
    """A battery's charger is its discharger times the efficiency."""
    reverse_links: bool = True
    """A link and its reverse are built as one."""
    heat_store_power: bool = True
    """A heat store's charger is its discharger times the efficiency."""
    heat_store_energy: bool = True
    """A heat store's energy is its charger times the energy to power ratio."""
    pipeline_retrofit: bool = True
    """A retrofitted hydrogen pipeline replaces gas pipeline."""
    solar_potential: bool = True
    """Fixed and tracking solar share a bus's solar potential."""
    co2_atmosphere: bool = True
    """Global constraints of type co2_atmosphere cap the CO2 in the atmosphere."""
    co2_sequestration: bool = True
    """The workflow's configuration caps CO2 sequestration, where no global constraint does."""
    demand_response: bool = True
    """PyPSA-USA's configuration caps the share of a bus's load that demand response serves."""


class Solver(Settings):
    """Who solves the linear programs, and how exactly."""

    name: Keyword = "barrier"
    """barrier, highs, or any other solver that linopy knows."""
    tolerance: float = Field(default=1e-6, ge=1e-10, le=1e-2)
    """Relative optimality gap."""
    time_limit_s: float | None = Field(default=None, gt=0)
    """Limit for each solve. A solve that reaches it fails."""
    threads: int | None = Field(default=None, ge=1)
    """Cores for each solve; all of them by default."""
    options: dict[str, bool | int | float | str] = {}
    """Passed unchanged to a solver other than barrier."""


class ACCheck(Settings):
    """The AC power flow that every plan is checked against."""

    slack: Literal["capacity", "dispatch", "single"] = "capacity"
    """How a zone's imbalance is shared among its generators."""
    tolerance_mw: float = Field(default=1e-6, gt=0)
    """Largest mismatch of a converged snapshot."""
    max_iterations: int = Field(default=30, ge=1)
    """Newton-Raphson steps before a snapshot counts as failed."""
    reactive_cost_eur_per_mvar: float = Field(default=3000.0, ge=0)
    """Annual cost of one Mvar of compensation."""


class Variation(Settings):
    """What a stress test or a condition has otherwise than its scenario."""

    network: Literal["built-in"] | Download | Path | None = Field(default=None, union_mode="left_to_right")
    """A network with the same components, which supplies its snapshots and series."""
    resolution: Resolution | None = None
    """Length of a snapshot, such as 1h."""
    segments: int | None = Field(default=None, ge=1)
    """Number of snapshots of uneven length, instead of a resolution."""
    load_factor: float = Field(default=1.0, ge=0)
    """Multiplies every load."""
    co2_cap_t: float | None = None
    """Tonnes of CO2 over its snapshots; replaces the scenario's cap."""
    changes: Changes = ()
    """Edits on top of the scenario's own. They may not add or remove an extendable asset."""

    @model_validator(mode="after")
    def _valid_time(self) -> Self:
        _one_way_to_shorten_time(self.resolution, self.segments)
        return self


class StressTest(Variation):
    """Other conditions under which a plan's capacities are operated. The rest is as in the scenario."""

    flow_model: str = AC
    """The physics that the plan is operated under."""


class Condition(Variation):
    """One of the operating conditions that a plan is made for. The rest is as in the scenario."""

    weight: float | None = Field(default=None, gt=0, le=1)
    """Its probability. The weights of all conditions add up to 1."""


class Period(Settings):
    """One investment period. It takes nothing over from the settings of the period before."""

    network: Literal["built-in"] | Download | Path | None = Field(default=None, union_mode="left_to_right")
    """A network with the same components, which supplies all their values and series."""
    load_factor: float = Field(default=1.0, ge=0)
    """Multiplies every load."""
    co2_cap_t: float | None = None
    """Tonnes of CO2 in each of its years; replaces the scenario's cap."""
    costs: dict[str, CostOverride] = {}
    """Cost overrides by carrier, on top of the scenario's. A capital cost is that of the period's vintage."""
    changes: Changes = ()
    """Edits on top of the scenario's own."""


class Risk(Settings):
    """Risk aversion among conditions, as in PyPSA's set_risk_preference."""

    alpha: float = Field(default=0.9, gt=0, lt=1)
    """The tail is the dearest 1 - alpha of the probability."""
    omega: float = Field(default=0.0, ge=0, le=1)
    """Share of the running cost that is counted at its mean in the tail, and not at its expected value."""


class Scenario(Settings):
    """One power system and the way it is planned."""

    network: Literal["built-in"] | Download | Path = Field(default="built-in", union_mode="left_to_right")
    """A PyPSA network (NetCDF, HDF5, Excel or a CSV folder), a MATPOWER case, a download, or built-in."""
    clusters: int | None = Field(default=None, ge=1)
    """Electricity buses after clustering; the network's own by default."""
    busmap: Annotated[SharedRegions | Path | None, WithJsonSchema(_BUSMAP_SCHEMA)] = None
    """The regions, instead of clusters: a CSV file of buses and their regions, or another scenario's name."""
    resolution: Resolution | None = None
    """Length of a snapshot, such as 3h; the network's own by default."""
    segments: int | None = Field(default=None, ge=1)
    """Number of snapshots of uneven length, instead of a resolution."""
    flow_models: tuple[str, ...] | None = None
    """The models to compare; all of them by default."""
    co2_cap_t: float | None = None
    """Tonnes of CO2 over all snapshots; replaces the network's own cap."""
    costs: dict[str, CostOverride] = {}
    """Cost overrides by carrier."""
    changes: Changes = ()
    """Edits of the network, made in order after clustering."""
    periods: dict[str, Period] = {}
    """Investment periods by their first year. Each lasts until the next, the last like the one before."""
    discount_rate: float = Field(default=0.05, ge=0, lt=1)
    """Discounts the costs of later years to the first year of the periods."""
    foresight: Literal["perfect", "myopic"] = "perfect"
    """Plan all periods at once, or each on what the earlier ones built."""
    co2_budget_t: float | None = None
    """Tonnes of CO2 over all years of all periods."""
    conditions: dict[str, Condition] = {}
    """By name, operating conditions such as weather years, which share the plan's capacities."""
    risk: Risk = Risk()
    grid: GridLimits = GridLimits()
    security: Security = Security()
    voltage: Voltage = Voltage()
    losses: Losses = Losses()
    iteration: Iteration = Iteration()
    shedding: Shedding = Shedding()
    rules: Rules = Rules()
    extra_functionality: Annotated[
        Function | Callable[[Any, Any], object] | None, WithJsonSchema({"type": ["string", "null"]})
    ] = None
    """FILE.py or FILE.py:FUNCTION. A run executes this code to add constraints, as PyPSA does."""
    solver: Solver = Solver()
    ac: ACCheck = ACCheck()
    true_cost: bool = False
    """Complete and operate each plan under AC physics. This implies the flow model ac."""
    stress_tests: dict[str, StressTest] = {}
    """By name, other conditions under which each plan is operated."""
    projects: Annotated[dict[str, Project] | None, WithJsonSchema(_PROJECTS_SCHEMA)] = None
    """What to find the benefits of: the N largest reinforcements, a list of assets, or groups by name."""

    def result_names(self, setting: str) -> list[str]:
        """Those of a plan's stress tests or projects. Each project is measured against the whole plan."""
        names = list(getattr(self, setting) or ())
        return [WHOLE_PLAN, *names] if names and setting == "projects" else names

    def models(self, known: Iterable[str]) -> tuple[str, ...]:
        """The flow models to plan with: those listed, or else all known, and ac if true_cost needs it."""
        listed = self.flow_models or tuple(known)
        return (*listed, AC) if self.true_cost and AC not in listed else listed

    @property
    def max_loading(self) -> float:
        """The cap on the loading of lines that applies. Security replaces the default one."""
        if self.security.n_minus_1 and self.grid.given_max_loading is None:
            return 1.0
        return self.grid.max_loading

    @property
    def needs_voltage_law(self) -> bool:
        """Whether it plans with circuits, whose flows only a model with the voltage law can tell."""
        return self.security.n_minus_1 or self.grid.whole_circuits

    def explicit(self) -> Self:
        """The same scenario with the cap that applies written out as `grid.max_loading`."""
        grid = self.grid.model_copy(update={"max_loading": self.max_loading})
        return self.model_copy(update={"grid": grid})

    @field_validator("periods", mode="before")
    @classmethod
    def _by_year(cls, periods: object) -> object:
        if not isinstance(periods, dict):
            return periods
        for name in map(str, periods):
            if not re.fullmatch(r"[1-9]\d{0,3}", name, re.ASCII):
                raise ValueError(f"{name!r} is not a year. Name each period by its first year, such as 2030")
        return {str(name): periods[name] for name in sorted(periods, key=int)}

    def under(self, test: Variation) -> Self:
        """The scenario with the time steps of a stress test or a condition."""
        time = {"resolution": test.resolution, "segments": test.segments}
        return self.model_copy(update=time) if any(time.values()) else self

    @property
    def function_name(self) -> str:
        """What messages call `extra_functionality`; empty without one."""
        function = self.extra_functionality
        if function is None or isinstance(function, Function):
            return str(function or "")
        return getattr(function, "__name__", type(function).__name__)

    @model_validator(mode="after")
    def _valid_time(self) -> Self:
        _one_way_to_shorten_time(self.resolution, self.segments)
        return self


def _one_way_to_shorten_time(resolution: str | None, segments: int | None) -> None:
    if resolution is not None and segments is not None:
        raise ValueError("resolution and segments exclude each other. Keep one of them")


class Thresholds(Settings):
    """What a flow model must meet for the report to recommend it."""

    min_converged_pct: float = Field(default=95.0, ge=0, le=100)
    """Least share of line-snapshots whose AC flow converged."""
    max_flow_error_pct: float = Field(default=5.0, ge=0)
    """Largest flow RMSE, as a share of the RMS of the AC flows."""
    max_loss_error_pct: float = Field(default=50.0, ge=0)
    """Largest loss RMSE, as a share of the RMS of the AC losses."""


class Study(Settings):
    """Named scenarios, with defaults and sweeps already resolved."""

    scenarios: dict[str, Scenario]
    schedule: Cron | None = None
    """A cron expression for rerunning what is missing or stale."""
    report: Thresholds = Thresholds()
