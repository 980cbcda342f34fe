"""Small networks drawn from all of PyPSA's components and attributes, the same for the same seed."""

import numpy as np
import pandas as pd
import pypsa

INF, NAN = np.inf, np.nan
CARRIERS = ["coal", "gas", "wind"]

# A tuple is a range, and a list holds choices. An attribute that may vary is a series half of the time.
ASSET = {
    "active": [False, True],
    "capital_cost": (0, 60),
    "overnight_cost": (1e4, 1e6),
    "discount_rate": [0.0, 0.07],
    "fom_cost": (0, 5),
    "build_year": [2000, 2020, 2030, 2040],
    "lifetime": [25.0, 40.0],
}
DISPATCH = {
    "carrier": CARRIERS,
    "marginal_cost": (-5, 90),
    "p_min_pu": [-1.0, -0.3, 0.0, 0.1],
    "p_max_pu": (0.3, 1),
    "p_set": [NAN, NAN, 5.0],
}
RAMPS = {
    "ramp_limit_up": (0.1, 0.6),
    "ramp_limit_down": (0.1, 0.6),
    "ramp_limit_start_up": [0.5],
    "ramp_limit_shut_down": [0.5],
    "p_init": (0, 10),
    "up_time_before": [0, 3],
}
ONE_PORT = {"sign": [-1.0, 0.5, 1e-3], "q_set": (-10, 10)}
STORAGE = {"standing_loss": (0, 0.1), "marginal_cost_storage": (0, 2)}
BRANCH = {
    "r": [0.0, 0.002, 0.02],
    "s_max_pu": (0.3, 1),
    "v_ang_max": (2, 20),
    "num_parallel": [2.0, 0.5],
}
DRAWS = {
    "Generator": ASSET | DISPATCH | RAMPS | ONE_PORT | {
        "efficiency": (0.3, 1), "e_sum_min": (0, 30), "e_sum_max": (30, 300), "control": ["PV", "Slack"],
    },
    "StorageUnit": ASSET | DISPATCH | ONE_PORT | STORAGE | {
        "p_min_pu": (-1, 0), "max_hours": (0.5, 6), "inflow": (0, 30), "spill_cost": (0, 9),
        "efficiency_store": (0.6, 1), "efficiency_dispatch": (0.6, 1), "control": ["PV"],
        "state_of_charge_initial": (0, 20), "state_of_charge_set": [NAN, NAN, 8.0],
        "p_dispatch_set": [NAN, NAN, 1.0], "p_store_set": [NAN, NAN, 2.0], "p_set": [NAN, NAN, -1.0],
        "cyclic_state_of_charge": [True], "cyclic_state_of_charge_per_period": [True],
        "state_of_charge_initial_per_period": [True],
    },
    "Store": ASSET | ONE_PORT | STORAGE | {
        "carrier": CARRIERS, "marginal_cost": (0, 9), "e_min_pu": (-0.2, 0.3), "e_max_pu": (0.5, 1),
        "e_initial": (0, 20), "e_set": [NAN, NAN, 15.0], "p_set": [NAN, NAN, -1.0],
        "e_cyclic": [True], "e_cyclic_per_period": [True], "e_initial_per_period": [True],
    },
    "Link": ASSET | DISPATCH | RAMPS | {
        "efficiency": (0.4, 1), "length": (1, 300), "delay": [1, 2], "cyclic_delay": [False],
    },
    "Process": ASSET | DISPATCH | RAMPS | {
        "rate0": (-2, -0.5), "rate1": (0.3, 0.5), "length": (1, 300),
        "delay0": [1], "delay1": [1, 2], "cyclic_delay0": [False], "cyclic_delay1": [False],
    },
    "Line": ASSET | BRANCH | {
        "r": [0.0, -0.5, 3.0], "x": [0.0, -3.1, 200.0], "g": (0, 1e-6), "b": (0, 1e-4), "length": (1, 300),
        "type": ["Al/St 240/40 4-bundle 380.0"],
    },
    "Transformer": ASSET | BRANCH | {
        "x": [0.0, -0.011, 0.3], "g": (0, 1e-3), "b": (-1e-2, 0), "model": ["pi"],
        "type": ["160 MVA 380/110 kV"],
        "tap_ratio": (0.95, 1.05), "tap_side": [1], "tap_position": [-2, 3],
        "phase_shift": (-1, 1), "phase_shift_min": (-3, 0), "phase_shift_max": (0, 3),
    },
    "Load": {"p_set": (-20, 120), "q_set": (0, 20), "sign": [1.0], "active": [False], "carrier": CARRIERS},
    "ShuntImpedance": {"g": (0, 1e-5), "b": (0, 1e-4), "sign": [1.0], "active": [False]},
}  # fmt: skip
CAPACITY_ENDINGS = ("", "_extendable", "_min", "_max", "_set")
ALWAYS = {
    "Generator": {"marginal_cost", "carrier"},
    "Line": {"length"},
    "Load": {"p_set"},
}
CHANCE = 0.2


class _Draw:
    def __init__(self, seed):
        self.rng, self.n = np.random.default_rng(seed), pypsa.Network()

    def chance(self, share=CHANCE):
        return self.rng.random() < share

    def value(self, rule):
        return self.rng.uniform(*rule) if isinstance(rule, tuple) else rule[self.rng.integers(len(rule))]

    def pair(self, buses):
        return dict(zip(("bus0", "bus1"), self.rng.choice(buses, 2, replace=False).tolist(), strict=True))

    def attributes(self, component):
        c, drawn = self.n.c[component], {}
        for name, rule in DRAWS[component].items():
            if name in ALWAYS.get(component, ()) or self.chance(CHANCE / (3 if "_set" in name else 1)):
                varies = c.defaults.varying[name] and self.chance(0.5)
                drawn[name] = [self.value(rule) for _ in self.n.snapshots] if varies else self.value(rule)
        if "overnight_cost" in drawn:
            drawn = {"discount_rate": 0.05, "lifetime": 30.0} | drawn
        # With periods, PyPSA retires what has a lifetime and no build year. flowassets keeps it, and says so.
        if "lifetime" in drawn:
            drawn.setdefault("build_year", 2020)
        if nominal := pypsa.descriptors.nominal_attrs.get(component):
            drawn |= self.capacity(nominal, drawn)
        return drawn

    def capacity(self, nominal, drawn):
        if self.chance(0.5):
            free = not drawn.keys() & {"capital_cost", "overnight_cost", "fom_cost", *RAMPS}
            unlimited = free and np.max(np.abs(drawn.get("p_min_pu", 0))) == 0 and "e_min_pu" not in drawn
            return {nominal: INF if unlimited and self.chance(0.15) else self.value((60, 250))}
        limits = {"_min": (0, 60), "_max": (100, 400), "_set": (60, 100)}
        chosen = {f"{nominal}{end}": self.value(rule) for end, rule in limits.items() if self.chance(0.3)}
        existing = self.value([0.0, 100.0])
        return chosen | {
            nominal: existing,
            f"{nominal}_extendable": True,
            "capital_cost": self.value((5, 60)),
        }

    def add(self, component, **given):
        self.n.add(component, f"{component} {len(self.n.c[component].static)}", **given)

    def times(self, least, most):
        return range(self.rng.integers(least, most + 1))


def random_network(seed):
    """It keeps clear of what flowassets does otherwise on purpose, as the docs say."""
    draw = _Draw(seed)
    n = draw.n
    count = draw.value([1, 3, 4, 5])
    n.set_snapshots(
        pd.date_range("2030-01-01", periods=count, freq="h") if draw.chance(0.8) else range(count)
    )
    for column in n.snapshot_weightings:
        if draw.chance(0.5):
            n.snapshot_weightings[column] = [2.0, *(draw.value([0.0, 0.5, 1, 3]) for _ in range(count - 1))]
    n.add("Carrier", [*CARRIERS, "AC", "DC", "heat"], co2_emissions=[0.9, 0.4, 0, 0, 0, 0])
    grid = [f"bus {i}" for i in draw.times(2, 5)]
    n.add("Bus", grid, v_nom=380.0, x=np.arange(len(grid)), y=50.0)
    n.add("Bus", ["heat", "tank"], carrier=["heat", "gas"])
    _add_branches(draw, grid)
    _add_devices(draw, grid)
    _add_limits(draw)
    if draw.chance(0.3):
        _make_one_period(draw)
    return n


def _add_branches(draw, grid):
    for _ in draw.times(1, 6):
        component = "Line" if draw.chance(0.75) else "Transformer"
        given = {"x": 30.0 if component == "Line" else 0.1} | draw.attributes(component)
        if given["x"] < 0:  # PyPSA turns the limit round
            given.pop("v_ang_max", None)
        if component == "Transformer":  # and divides by its rating
            given["s_nom"] = given["s_nom"] or 100.0
        draw.add(component, **draw.pair(grid), **given)
    if draw.chance():
        draw.n.add("Bus", ["plus", "minus"], carrier="DC", v_nom=320.0)
        for r in (1.0, 2.5):
            draw.add("Line", bus0="plus", bus1="minus", r=r, s_nom=draw.value((10, 50)), length=50)
        for bus, terminal in zip(grid, ("plus", "minus"), strict=False):
            draw.add("Link", bus0=bus, bus1=terminal, p_nom=100, p_min_pu=-1)


def _add_devices(draw, grid):
    n, buses = draw.n, [*grid, "heat", "tank"]
    numbers = {
        "Generator": (2, 5),
        "StorageUnit": (0, 2),
        "Store": (0, 2),
        "Load": (0, 5),
        "ShuntImpedance": (0, 1),
    }
    for component, number in numbers.items():
        for _ in draw.times(*number):
            bus = draw.value(grid if component == "ShuntImpedance" else buses)
            draw.add(component, bus=bus, **draw.attributes(component))
    for component, rate in (("Link", "efficiency"), ("Process", "rate")):
        for _ in draw.times(0, 3):
            given = draw.pair(buses) | draw.attributes(component)
            if draw.chance(0.3):
                given |= {"bus2": "heat", f"{rate}2": draw.value((-0.3, 0.1))}
            elif {given["bus0"], given["bus1"]} <= set(grid) and np.min(given.get("p_min_pu", 0)) < 0:
                # A two-way HVDC link has a loss by length, and pays its marginal cost both ways.
                given = {k: v for k, v in given.items() if k not in ("efficiency", "rate1", "marginal_cost")}
            if n.snapshot_weightings.generators.sum() <= 2:  # PyPSA refuses so long a delay
                given = {k: v for k, v in given.items() if "delay" not in k}
            draw.add(component, **given)
    if draw.chance(0.9):
        n.add("Generator", buses, suffix=" import", bus=buses, p_nom=1e3, marginal_cost=400)
        n.add("Generator", buses, suffix=" export", bus=buses, p_nom=1e3, sign=-1, marginal_cost=20)


def _add_limits(draw):
    limits = {
        "primary_energy": ("co2_emissions", (0, 150)),
        "operational_limit": (draw.value(CARRIERS), (10, 200)),
        "tech_capacity_expansion_limit": (draw.value(CARRIERS), (100, 200)),
        "transmission_volume_expansion_limit": ("AC", (1e4, 4e4)),
        "transmission_expansion_cost_limit": ("AC, DC", (3e3, 2e4)),
    }
    for kind, (carrier, constant) in limits.items():
        if draw.chance(0.3):
            sense = draw.value(["<="] * 10 + [">=", "=="])
            draw.add(
                "GlobalConstraint",
                type=kind,
                carrier_attribute=carrier,
                sense=sense,
                constant=draw.value(constant),
            )
    units = draw.n.generators[draw.n.generators.p_nom_extendable & draw.n.generators.active]
    if len(units) and draw.chance():
        unit = units.iloc[0]
        at_bus = {"type": "tech_capacity_expansion_limit", "bus": unit.bus, "carrier_attribute": unit.carrier}
        draw.add("GlobalConstraint", sense="<=", constant=100.0, **at_bus)
    if len(units) and draw.chance():
        unit = units.iloc[-1]
        draw.n.buses.loc[unit.bus, f"nom_min_{unit.carrier}"] = 55.0


def _make_one_period(draw):
    n = draw.n
    n.investment_periods = [2030]
    n.investment_period_weightings.loc[2030, ["objective", "years"]] = draw.value([1, 7]), draw.value([1, 5])
    n.carriers.loc[draw.value(CARRIERS), ["max_growth", "max_relative_growth"]] = draw.value((60, 150)), 0.5
    n.global_constraints["investment_period"] = [
        draw.value([NAN, 2030.0]) for _ in n.global_constraints.index
    ]
    if draw.chance(0.5):
        n.c["Bus"].static = n.buses.rename(columns=lambda name: name + "_2030" * name.startswith("nom_"))
