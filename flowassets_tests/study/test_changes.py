import pytest

from flowassets.pipeline import keys
from flowassets.results import Stage
from flowassets.results.records import settings_row
from flowassets.study import Scenario, revise
from flowassets_tests.study.conftest import MODELS

STUDY = """
changes:
  - {component: Generator, carrier: coal, remove: true}
  - {component: Load, country: [FR, NO], scale: {p_set: 1.2}}
  - {component: Line, name: 25, set: {s_nom_extendable: false, s_nom_max: inf}}
  - {component: Link, name: PL-HU, add: {bus0: PL 0, p_min_pu: -1}}
stress_tests:
  out:
    changes: {component: Link, name: PL-HU, set: {active: false}}
"""


def test_changes_are_read_kept_and_put_in_words(load):
    scenario = load(STUDY).scenarios["study"]
    assert list(map(str, scenario.changes)) == [
        "remove the Generator of carrier coal",
        "multiply p_set by 1.2 for the Load in FR, NO",
        "set s_nom_extendable to false, set s_nom_max to inf for the Line 25",
        "add the Link PL-HU, with bus0 PL 0, p_min_pu -1",
    ]
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    assert revise(scenario, {"clusters": 3}, MODELS) == scenario.model_copy(update={"clusters": 3})
    (row,) = settings_row("a", scenario).to_pylist()
    assert row["stress_tests_out_changes"] == "set active to false for the Link PL-HU"


def test_changes_and_their_order_count_for_the_network_alone(load):
    scenario = load(STUDY).scenarios["study"]
    others = [scenario.model_copy(update={"changes": own}) for own in ((), scenario.changes[::-1])]
    for stage, model, distinct in ((Stage.NETWORK, None, 3), (Stage.SOLUTION, "lossy", 1)):
        assert len({keys.digest(keys.settings(stage, own, model)) for own in (scenario, *others)}) == distinct


def test_a_sweep_names_its_changes(load):
    names = load("""
        sweep:
          changes:
            - []
            - {component: Load, country: FR, scale: {p_set: 1.1}}
            - [{component: Generator, carrier: coal, remove: true}, {component: Line, set: {s_max_pu: 1}}]
            - {component: Link, name: L, add: {capital_cost: 1}}
            - {component: Link, name: L, add: {capital_cost: 2}}
    """).scenarios
    labels = [name.removeprefix("study__changes=") for name in names]
    assert labels[:3] == ["none", "Load.FR.p_set*1.1", "Generator.coal.remove+Line.s_max_pu=1"]
    assert [label[:-6] for label in labels[3:]] == ["Link.L.add-"] * 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            "{component: Load, contry: FR, remove: true}",
            "changes.1.contry: is not a known key. Write 'country'",
        ),
        ("{component: Load}", "changes.1: it does not say what to change"),
        ("{remove: true}", "changes.1.component: is missing"),
        ("{component: Load, remove: true, set: {p_set: 1}}", "go with no other action"),
        ("{component: Load, carrier: x, add: {bus: a}}", "needs a name"),
        ("{component: Load, name: [], remove: true}", "its name is empty"),
        ("{component: Load, scale: 1.2}", "changes.1.scale: needs keys with values"),
        ("{component: Load, scale: {p_set: 20 %}}", "changes.1.scale.p_set: '20 %' is not allowed"),
        ("{component: Load, set: {p_set: [1, 2]}}", "not a single value"),
        ("coal", "changes.1: needs keys with values"),
    ],
)
def test_a_faulty_change_is_named(refusal, change, message):
    assert message in refusal(f"changes:\n  - {change}")
