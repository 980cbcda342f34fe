"""The starter study, the examples, the schema and the manual stay in step with the settings."""

import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from flowassets.study import Scenario, load_study, starter_study, study_schema
from flowassets.study.document import read_document
from flowassets.study.settings import CostOverride, Settings, StressTest, Thresholds
from flowassets_tests.study.conftest import MODELS

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = sorted((ROOT / "data").glob("*.yaml"))
ALL_MODELS = [*MODELS, "capacity_aware", "iterative_capacity_aware", "ac"]


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "data" / "study.schema.json").read_text(encoding="utf-8"))
    assert published == study_schema(), "docs/studies.md shows how to write it again"


@pytest.mark.parametrize(
    "path", [*EXAMPLES, ROOT / "flowassets/study/starter.yaml"], ids=lambda path: path.name
)
def test_examples_load_and_fit_the_schema(path):
    assert load_study(path, ALL_MODELS).scenarios
    Draft202012Validator(study_schema()).validate(read_document(path)[0])


@pytest.mark.parametrize(
    ("document", "valid"),
    [
        ({"clusters": 5, "solver.name": "highs", "sweep": {"costs.solar.capital_cost": [1]}}, True),
        ({"scenarios": {"a": {"clustres": 5}}}, False),
        ({"defaults": {"grid": {"max_loading": 70}}}, False),
        ({"sweep": {"losses.tangents": [0]}}, False),
        ({"sweep": {"tangents": [1]}}, False),
    ],
)
def test_the_schema_tells_good_from_bad(document, valid):
    assert Draft202012Validator(study_schema()).is_valid(document) == valid


def test_the_starter_shows_true_defaults_and_working_examples(load):
    plain = load(starter_study())
    full = load(re.sub(r"(?m)^( *)# ( *[\w.-]+:(?: |$))", r"\1\2", starter_study()))
    assert (full.scenarios["base"], full.report) == (plain.scenarios["base"].explicit(), plain.report)
    assert (len(full.scenarios), full.schedule) == (9, "0 2 * * *")


def test_the_paper_study_has_the_papers_settings():
    scenarios = load_study(ROOT / "data" / "paper.yaml", ALL_MODELS).scenarios
    sizes = {name: (s.clusters, s.resolution, s.co2_cap_t) for name, s in scenarios.items()}
    assert (sizes.pop("reduced"), set(sizes.values())) == ((120, "4h", 0), {(250, "2h", 0)})
    assert (scenarios["paper"].flow_models, scenarios["paper"].solver.tolerance) == (None, 1e-3)
    assert {s.losses.tangents for s in scenarios.values()} == {1, 2, 3, 6}
    assert {s.iteration.max_solves for s in scenarios.values()} == {1, 2, 3, 5}


def dotted(settings, prefix=""):
    for key, value in settings:
        yield from dotted(value, f"{key}.") if isinstance(value, Settings) else [(prefix + key, value)]


def test_the_manual_gives_every_key_with_its_default():
    manual = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8")
    documented = dict(re.findall(r"(?m)^\| `([\w.]+)` \| ([^|]*?) \|", manual))
    settings = [
        *dotted(Scenario()),
        *dotted(CostOverride(), "costs.CARRIER."),
        *dotted(StressTest(), "stress_tests.NAME."),
        *dotted(Thresholds(), "report."),
    ]
    for key, default in (setting for setting in settings if setting[0] != "costs"):
        assert key in documented
        if type(default) in (int, float):
            assert float(documented[key].strip("`")) == default, key
