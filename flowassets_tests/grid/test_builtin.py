import numpy as np
import pytest

from flowassets.electrical import topology
from flowassets.grid.builtin import built_in_network
from flowassets.grid.builtin.costs import technology_costs
from flowassets_tests.grid.networks import least_cost, shaped


@pytest.fixture(scope="module")
def system():
    return built_in_network()


def test_the_system_is_rts_gmlc_over_a_year(system):
    assert (len(system.buses), len(system.lines) + len(system.transformers)) == (73, 120)
    assert list(topology.hvdc_links(system)) == ["DC1"]
    assert topology.zones(system).nunique() == 1
    assert (system.snapshot_weightings.sum() == 8760).all()
    assert system.generators_t.p_max_pu.stack().between(0, 1).all()


def test_the_system_is_the_one_that_its_checksum_stands_for(system):
    """Where this fails, stored plans are of another system: change the checksum in reading/sources.py too."""
    tables = [table for c in system.components for table in (c.static, *c.dynamic.values())]
    numbers = np.concatenate([table.select_dtypes("number").to_numpy(float).ravel() for table in tables])
    assert np.log1p(abs(numbers[np.isfinite(numbers)])).sum() == pytest.approx(2_167_245.54, abs=0.01)


def test_impedances_are_those_of_the_source_on_100_mva(system):
    n = system.copy()
    n.calculate_dependent_values()
    line = n.lines.loc["A2"]
    assert [line.r_pu * 100, line.x_pu * 100, line.b_pu / 100] == pytest.approx([0.055, 0.211, 0.057])
    assert n.transformers.x_pu["A7"] * 100 == pytest.approx(0.084)
    assert n.shunt_impedances.b_pu.tolist() == pytest.approx([-100] * 3)


def test_costs_are_annuities_at_7_percent(system):
    costs = technology_costs()
    assert costs.capital_cost["AC line"] == pytest.approx(400 * (0.075009 + 0.02), rel=1e-5)
    assert costs.marginal_cost["gas"] == pytest.approx(4 + 21.6 / 0.5)
    # As in PyPSA-Eur 0.1, which has the same table.
    storage = system.storage_units.groupby("carrier").capital_cost.first()
    assert storage.to_dict() == pytest.approx({"battery": 133_775, "hydrogen": 224_739}, abs=1)


def test_blocks_of_12_hours_keep_day_and_night_apart(system):
    sun = shaped(system, resolution="12h").generators_t.p_max_pu.filter(like="solar").to_numpy()
    assert sun[1::2].sum() < 0.01 * sun[::2].sum()


def test_renewables_serve_the_load_without_shedding(system):
    n = shaped(system, clusters=4, resolution="2190h")
    assert np.isfinite(least_cost(n))
    produced = n.generators_t.p.sum().groupby(n.generators.carrier).sum()
    assert produced[["solar", "wind", "hydro"]].sum() > 0.85 * produced.sum()
