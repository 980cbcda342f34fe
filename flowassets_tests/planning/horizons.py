"""Small networks with investment periods, scenarios or committable units, the same for the same seed."""

import numpy as np
import pandas as pd
import pypsa

PERIODS = [2030, 2035, 2045]
BUSES = ["a", "b", "c"]
AS_PYPSA = {
    "grid": {"max_loading": 1, "line_max_added_mw": 1e6, "hvdc_max_mw": 1e6},
    "shedding": {"enabled": False},
    "solver": {"tolerance": 1e-8},
}


def random_horizon(seed, *, periods=False, scenarios=False, commitment=False, risk=False):
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="3h"))
    if periods:
        n.investment_periods = PERIODS
        n.investment_period_weightings[["objective", "years"]] = [[4.5, 5], [6.3, 10], [3.9, 10]]
    n.snapshot_weightings.loc[:, :] = rng.choice([1.0, 2.0, 3.0], (len(n.snapshots), 1))
    n.add("Carrier", ["AC", "DC", "gas", "coal", "wind", "battery"], co2_emissions=[0, 0, 0.2, 0.35, 0, 0])
    n.add("Bus", BUSES, v_nom=380.0, x=[8, 9, 10], y=[50, 51, 50])
    _add_grid(n, rng, periods)
    _add_plants(n, rng, periods)
    _add_storage(n, rng, periods)
    if commitment:
        _commit(n, rng, periods)
    _add_limits(n, rng, periods, scenarios)
    if scenarios:
        _add_scenarios(n, rng, risk)
    return n


def pypsas_objective(n):
    """None if PyPSA finds no plan."""
    model = n.copy().optimize.create_model(
        multi_investment_periods=n.has_investment_periods,
        linearized_unit_commitment=True,
        include_objective_constant=False,
    )
    is_solved = model.solve("highs", io_api="direct", output_flag=False) == ("ok", "optimal")
    return model.objective.value if is_solved else None


def _dates(rng, periods):
    return (
        {"build_year": rng.choice([2020, *PERIODS]), "lifetime": rng.choice([12.0, 20.0, 60.0])}
        if periods
        else {}
    )


def _series(n, rng, low, high):
    return pd.Series(rng.uniform(low, high, len(n.snapshots)), n.snapshots)


def _add_grid(n, rng, periods):
    for number, (start, end) in enumerate(["ab", "bc", "ca", "ab"]):
        line = {
            "x": rng.uniform(10, 40),
            "r": 1.0,
            "s_nom": 30.0,
            "length": rng.uniform(50, 200),
            "carrier": "AC",
        }
        growth = {
            "s_nom_extendable": rng.random() < 0.6,
            "s_nom_min": 30.0,
            "capital_cost": rng.uniform(5, 30),
        }
        n.add(
            "Line",
            f"line {number}",
            bus0=start,
            bus1=end,
            **line,
            **growth,
            **_dates(rng, periods and number > 1),
        )
    link = {"carrier": "DC", "p_min_pu": -1, "p_nom_extendable": True, "capital_cost": 40, "length": 100}
    n.add("Link", "cable", bus0="a", bus1="c", **link, **_dates(rng, periods))


def _add_plants(n, rng, periods):
    for bus in BUSES:
        n.add("Load", bus, bus=bus, p_set=_series(n, rng, 20, 150))
        n.add("Generator", f"{bus} import", bus=bus, p_nom=1e3, marginal_cost=300)
        for number in range(2):
            wind = {"p_max_pu": _series(n, rng, 0, 1), "capital_cost": rng.uniform(60, 200), "p_nom_max": 250}
            n.add(
                "Generator",
                f"{bus} wind {number}",
                bus=bus,
                carrier="wind",
                p_nom_extendable=True,
                **wind,
                **_dates(rng, periods),
            )
    for bus, carrier in zip(BUSES, ("gas", "coal", "gas"), strict=True):
        plant = {"p_nom": 90.0, "efficiency": rng.uniform(0.3, 0.6), "marginal_cost": rng.uniform(10, 70)}
        if rng.random() < 0.4:
            plant |= {"ramp_limit_up": 0.3, "ramp_limit_down": 0.4}
        if bus == "c":
            plant |= {"p_nom_extendable": True, "capital_cost": 80, "p_nom_max": 200}
        n.add(
            "Generator",
            f"{bus} {carrier}",
            bus=bus,
            carrier=carrier,
            **plant,
            **_dates(rng, periods and bus != "a"),
        )
    if rng.random() < 0.4:
        n.generators.loc["a gas", "e_sum_max"] = rng.uniform(200, 600)


def _add_storage(n, rng, periods):
    def start(cyclic, initial):
        flags = (cyclic, f"{cyclic}_per_period", f"{initial}_per_period")[: 3 if periods else 1]
        return {flag: bool(rng.random() < 0.35) for flag in flags} | {initial: rng.uniform(0, 15)}

    shared = {"carrier": "battery", "standing_loss": 0.02, "capital_cost": 15}
    unit = {
        "p_nom_extendable": True,
        "max_hours": 3,
        "efficiency_store": 0.9,
        "inflow": _series(n, rng, 0, 3),
    }
    level = start("cyclic_state_of_charge", "state_of_charge_initial")
    n.add("StorageUnit", "pump", bus="a", **shared, **unit, **level, **_dates(rng, periods))
    n.add(
        "Store",
        "tank",
        bus="b",
        **shared,
        e_nom_extendable=True,
        **start("e_cyclic", "e_initial"),
        **_dates(rng, periods),
    )


def _commit(n, rng, periods):
    for name in ("a gas", "b coal", "c gas"):
        start_up = rng.uniform(100, 900)
        unit = {
            "committable": True,
            "p_min_pu": rng.uniform(0.2, 0.6),
            "start_up_cost": start_up,
            "shut_down_cost": rng.choice([start_up, 50.0]),
            "stand_by_cost": rng.uniform(0, 200),
            "min_up_time": rng.choice([0, 2, 3, 6]),
            "min_down_time": rng.choice([0, 2, 3]),
            "up_time_before": rng.choice([0, 5]),
            "ramp_limit_start_up": rng.choice([np.nan, 0.7]),
            "ramp_limit_shut_down": rng.choice([np.nan, 0.7]),
        }
        for attribute, value in unit.items():
            n.generators.loc[name, attribute] = value


def _add_limits(n, rng, periods, scenarios):
    years = 25 if periods else 1
    limits = {
        "primary_energy": ("co2_emissions", rng.uniform(100, 400), True),
        "operational_limit": ("gas", rng.uniform(200, 600), True),
        "transmission_volume_expansion_limit": ("AC, DC", rng.uniform(2.5e4, 3e4), False),
        "transmission_expansion_cost_limit": ("DC", rng.uniform(100, 900), periods),
    }
    if not scenarios:  # PyPSA has none for stochastic networks.
        limits["tech_capacity_expansion_limit"] = ("wind", rng.uniform(100, 400), False)
    for kind, (carrier, constant, is_yearly) in limits.items():
        if rng.random() < 0.5:
            period = rng.choice([np.nan, np.nan, *PERIODS[1:]]) if periods else np.nan
            size = (
                constant * (years if is_yearly else 1) * (1 if np.isnan(period) else 0.3 if is_yearly else 1)
            )
            n.add(
                "GlobalConstraint",
                kind,
                type=kind,
                carrier_attribute=carrier,
                sense="<=",
                constant=size,
                investment_period=period,
            )
    if periods and rng.random() < 0.5:
        n.carriers.loc["wind", ["max_growth", "max_relative_growth"]] = (
            rng.uniform(30, 120),
            rng.choice([0, 0.5]),
        )


def _add_scenarios(n, rng, risk):
    n.set_scenarios({"usual": 0.6, "calm": 0.3, "cold": 0.1})
    n.generators_t.p_max_pu.loc[:, "calm"] = n.generators_t.p_max_pu["calm"].to_numpy() * rng.uniform(
        0.3, 0.7
    )
    n.loads_t.p_set.loc[:, "cold"] = n.loads_t.p_set["cold"].to_numpy() * rng.uniform(1.1, 1.5)
    n.generators.loc[("cold", "a gas"), "marginal_cost"] *= 2
    n.generators.loc[("calm", "a wind 0"), "capital_cost"] *= 1.5
    if risk:
        n.set_risk_preference(alpha=rng.uniform(0.6, 0.95), omega=rng.choice([0.3, 0.8, 1.0]))
