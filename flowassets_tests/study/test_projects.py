import pytest

from flowassets.study import Scenario, revise
from flowassets_tests.study.conftest import MODELS


@pytest.mark.parametrize(
    ("written", "projects"),
    [
        ("2", {"largest 1": "", "largest 2": ""}),
        (
            "[25, {component: Link, country: FR}, {largest: 1}]",
            {"25": "25", "Link in FR": "Link in FR", "largest 1": ""},
        ),
        ("{PL-HU: , v1.2: [A, {component: Line, name: 7}]}", {"PL-HU": "PL-HU", "v1.2": "A, Line 7"}),
        ("0", {}),
    ],
)
def test_the_ways_to_write_projects(load, written, projects):
    scenario = load(f"projects: {written}\nscenarios: {{base: }}").scenarios["base"]
    assert {name: str(project) for name, project in (scenario.projects or {}).items()} == projects
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario
    assert revise(scenario, {"clusters": 3}, MODELS).projects == scenario.projects


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("true", "True is not allowed"),
        ("{largest: five}", "projects.largest: 'five' is not allowed"),
        ("{a: []}", "projects.a: names no asset"),
        ("{a: {carrier: DC}}", "Add `component`"),
        ("{a: {component: Link, nmae: X}}", "Write 'name'"),
        ("[A, A]", "is given twice"),
    ],
)
def test_faulty_projects_are_named(refusal, written, message):
    assert message in refusal(f"projects: {written}")
