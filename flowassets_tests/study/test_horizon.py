import pytest

from flowassets.study.horizon import period_weights


def test_a_period_lasts_until_the_next_and_the_last_as_long_as_the_one_before(load):
    (scenario,) = load(
        "{discount_rate: 0.25, periods: {2030: null, 2031: {}, 2033: {load_factor: 2}}}"
    ).scenarios.values()
    expected = [(1, 1), (2, 0.8 + 0.64), (2, 0.512 + 0.4096)]
    assert list(period_weights(scenario).values()) == [pytest.approx(own) for own in expected]


def test_a_sweep_changes_one_period_and_keeps_their_order(load, tmp_path):
    study = load("""
        periods: {2030: {co2_cap_t: 5}, 2040: {network: late.nc, changes: {component: Line, remove: true}}}
        sweep: {periods.2030.co2_cap_t: [1, 2]}
    """)
    for scenario, cap in zip(study.scenarios.values(), (1, 2), strict=True):
        first, last = scenario.periods.values()
        assert (first.co2_cap_t, last.network, len(last.changes)) == (cap, tmp_path / "late.nc", 1)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("periods: {2040: {}, 2030: {}}", "periods.2030: comes after 2040"),
        ("periods: {soon: {}}", "periods: 'soon' is not a year"),
        ("periods: {2030: {clusters: 3}}", "periods.2030.clusters: is not a known key"),
        (
            "conditions: {calm: {weight: 0.1}}",
            "add up to 0.1. Make them add up to 1. For the scenario's own network",
        ),
        ("conditions: {calm: {load_factor: 2}}", "conditions.calm.weight: is missing"),
        ("conditions: {calm: {weight: -1}, usual: {weight: 1}}", "conditions.calm.weight: -1 is not allowed"),
        (
            "{periods: {2030: {}}, foresight: myopic, co2_budget_t: 5}",
            "co2_budget_t: is on all periods together",
        ),
    ],
)
def test_a_fault_is_named(refusal, study, message):
    assert message in refusal(study)
