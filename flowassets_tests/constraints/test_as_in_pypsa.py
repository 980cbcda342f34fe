"""Functions that lean on the shape of PyPSA's own model, against PyPSA's `optimize`."""

import pandas as pd
import pytest

import flowassets
from flowassets_tests import networks
from flowassets_tests.constraints.test_extra_functionality import SAME_PROBLEM, network

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def plan(n, function, flow_model="lossless", **settings):
    return flowassets.optimize(n, flow_model, extra_functionality=function, **SAME_PROBLEM | settings)


def in_pypsa(n, function, **options):
    status = n.optimize(
        extra_functionality=function, include_objective_constant=False, log_to_console=False, **options
    )
    assert status == ("ok", "optimal")
    return n


def spinning_reserve(n, snapshots):
    m = n.model
    spare = m.add_variables(0, coords=[snapshots, n.generators.index], name="Generator-r")
    m.add_constraints(spare.sel(name=["cheap", "new"]).sum("name") >= 19_500, name="margin")
    for kind, units in (("fix", ["cheap", "dear"]), ("ext", ["new"])):
        rows = m.constraints[f"Generator-{kind}-p-upper"]
        rows.lhs = rows.lhs + spare.sel(name=units)


def margins_on_lines(n, snapshots):
    assert "Line-ext-s-upper" in n.model.constraints and "Link-fix-p-upper" not in n.model.constraints
    for name, margin in (("Line-ext-s-upper", 100), ("Line-fix-s-upper", 1700)):
        rows = n.model.constraints[name]
        rows.rhs = rows.rhs - margin


def looser_limits(n, snapshots):
    n.model.remove_constraints("Line-ext-s-upper")
    least = n.model.constraints["Line-ext-s_nom-lower"]
    least.rhs = least.rhs - 400
    must_run = n.model.constraints["Generator-fix-p-lower"]
    must_run.rhs = must_run.rhs + 50


@pytest.mark.parametrize("function", [spinning_reserve, margins_on_lines, looser_limits])
def test_rows_are_edited_under_pypsas_names(function):
    ours, theirs = plan(network(), function), in_pypsa(network(), function, assign_all_duals=True)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.lines.s_nom_opt.tolist() == pytest.approx(theirs.lines.s_nom_opt.tolist(), abs=0.01)
    if function is margins_on_lines:
        price = theirs.model.constraints["Line-ext-s-upper"].dual.sum().item()
        assert ours.lines_t.mu_upper["ab"].sum() == pytest.approx(price) and price < 0


def test_a_limit_of_another_form_can_be_tightened_but_not_loosened():
    solved = plan(network(), margins_on_lines, "lossy_transport")
    assert (solved.lines_t.p0 - solved.lines_t.p1)["ac"].max() / 2 == pytest.approx(300)
    with pytest.raises(flowassets.InputError, match=r"loosens 'Line-ext-s-upper'.*Raise the limit"):
        plan(network(), looser_limits, "lossy_transport")


@pytest.mark.parametrize(
    ("name", "advice"),
    [("Kirchhoff-Voltage-Law", "Choose a flow model"), ("Store-fix-e-upper", "only if the network has")],
)
def test_a_row_that_the_model_lacks_comes_with_advice(name, advice):
    with pytest.raises(KeyError, match=f"no constraint '{name}'.*{advice}"):
        plan(network(), lambda n, snapshots: n.model.constraints[name], "transport")


def by_period(n, snapshots):
    m = n.model
    for year in n.investment_periods:
        wind, load = m["Generator-p"].sel(name="new").loc[year], n.loads_t.p_set.loc[year, "town"]
        m.add_constraints(wind.sum() >= 0.5 * load.sum(), name=f"quota {year}")
        m.add_constraints(m["Generator-p"].sel(period=year, name="dear") >= 20, name=f"gas {year}")
    assert snapshots.get_level_values("period").unique().tolist() == [2030]
    spinning_reserve(n, snapshots)
    m.objective += 7 * m["Generator-r"].sum()


def test_a_function_may_loop_over_the_one_period():
    def with_period():
        n = network()
        n.investment_periods = [2030]
        n.investment_period_weightings.loc[2030] = 4.0, 5.0
        return n

    ours, theirs = (
        plan(with_period(), by_period),
        in_pypsa(with_period(), by_period, multi_investment_periods=True),
    )
    assert 4 * ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert flowassets.shadow_prices(ours).query("constraint == 'gas 2030'").snapshot.notna().sum() == 2
    assert flowassets.operate(ours, flow_model="lossless").generators_t.p["dear"].min() >= 20 - 1e-4


@pytest.mark.parametrize(("sense", "factor"), [("min", 1), ("min", 1e7), ("max", -1)])
def test_another_objective_does_not_make_shedding_free(sense, factor):
    """Tonnes of CO2 are minimised, and the network has shedding of its own beside ours."""

    def least_emissions(n, snapshots):
        tonnes = factor * pd.Series({"cheap": 0.9, "dear": 0.4, "shed": 0}).rename_axis("name")
        n.model.add_objective((n.model["Generator-p"] * tonnes).sum(), overwrite=True, sense=sense)

    n = networks.triangle()
    n.add("Generator", "shed", bus="b", carrier="load", p_nom=1000, marginal_cost=3000)
    solved = plan(n, least_emissions, shedding={"enabled": True})
    assert solved.generators_t.p.iloc[0].tolist() == pytest.approx([0, 900, 0], abs=1e-3)
    assert solved.objective == pytest.approx(factor * 360, rel=1e-5)


@pytest.mark.parametrize("kind", ["", "primary_energy"])
def test_a_global_constraint_that_the_function_entered_is_entered_again(kind, caplog):
    def limit(n, snapshots):
        n.model.add_constraints(
            n.model["Generator-p"].loc[:, "cheap"].sum() <= 400, name="GlobalConstraint-c"
        )
        n.add("GlobalConstraint", "c", type=kind, carrier_attribute="co2_emissions", sense="<=", constant=400)

    solved = plan(networks.triangle(), limit, "transport")
    operated = flowassets.operate(solved, flow_model="transport")
    assert operated.global_constraints.mu.to_dict() == pytest.approx({"c": -40})
    assert "not applied" not in caplog.text and "already defined" not in caplog.text


def test_a_global_constraint_of_the_users_own_type_is_named_unless_the_function_applies_it(caplog):
    def limit(n, snapshots):
        coal = n.model["Generator-p"].loc[:, "cheap"].sum()
        n.model.add_constraints(coal <= n.global_constraints.constant["coal"], name="GlobalConstraint-coal")

    n = networks.triangle()
    n.add("GlobalConstraint", ["coal", "water"], type="mine", sense="<=", constant=400)
    plan(n, limit, "transport")
    assert "'water' is not applied" in caplog.text and "'coal'" not in caplog.text
