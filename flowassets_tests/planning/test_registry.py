"""A flow model from outside the package: the manual's example, installed as its own distribution."""

import tomllib

import pytest

import flowassets
from flowassets.planning.flow_models.linear import Transport
from flowassets.planning.flow_models.registry import BUILT_IN, Registry
from flowassets_tests import manual, networks

# 900 MW arrive, and each end bears half of a loss of 2 % of the flow.
COST = 10 * 900 / 0.99 * 1.01


@pytest.fixture
def package(tmp_path):
    """The example's files, and the metadata that an installer would make of its pyproject.toml."""
    folder = tmp_path / "site"
    metadata = folder / "flat_loss-1.0.dist-info"
    metadata.mkdir(parents=True)
    manual.save_files("extending.md", folder)
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    ((group, entries),) = project["entry-points"].items()
    lines = [f"{name} = {value}" for name, value in (entries | {"broken": "missing_module"}).items()]
    (metadata / "entry_points.txt").write_text("\n".join([f"[{group}]", *lines]))
    return folder


@pytest.fixture
def registry(monkeypatch):
    own = Registry()
    monkeypatch.setattr("flowassets.planning.flow_models.registry.FLOW_MODELS", own)
    return own


@pytest.mark.slow
def test_the_example_appears_in_studies_and_the_report(package, tmp_path):
    networks.two_buses(s_nom=2000).export_to_netcdf(tmp_path / "grid.nc")
    (tmp_path / "study.yaml").write_text(
        "{network: grid.nc, flow_models: iterative_flat_loss, solver.name: highs}"
    )
    run = manual.python("-m", "flowassets", "run", "study.yaml", cwd=tmp_path, path=[package])
    assert "missing_module cannot be loaded" in run.stderr
    # The results stay readable without the package.
    query = "SELECT flow_model, total_cost_eur FROM indicators"
    table = manual.python("-m", "flowassets", "sql", query, "--format", "csv", cwd=tmp_path).stdout
    model, cost = table.split()[1].split(",")
    assert (model, float(cost)) == ("iterative_flat_loss", pytest.approx(COST))
    pages = (tmp_path / "results" / "report").rglob("*.html")
    assert any("iterative_flat_loss" in page.read_text(encoding="utf-8") for page in pages)


@pytest.mark.slow
def test_a_script_may_import_the_installed_example_first(package, tmp_path):
    script = (
        "import flat_loss, flowassets; from flowassets_tests.networks import two_buses;"
        "print(flowassets.optimize(two_buses(s_nom=2000), 'flat_loss', solver='highs').objective)"
    )
    assert float(manual.python("-c", script, cwd=tmp_path, path=[package]).stdout) == pytest.approx(COST)


class Own(Transport):
    """Any flow."""


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Own, "an instance"),
        (flowassets.FlowModel("empty"), "does not define add_flows"),
        (Own("../up"), "cannot name"),
        (Own("all"), "cannot name"),
        (Own("lossless"), "exists already"),
        (Own("again", repeats="missing"), "Register that first"),
        (Own("again", repeats="lossless"), "of the same class"),
    ],
)
def test_a_model_that_cannot_work_is_refused(registry, model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        flowassets.register_flow_model(model)
    assert list(registry) == list(BUILT_IN)


def test_only_an_added_model_has_a_digest_and_it_can_be_registered_again(registry):
    for model in (Own("own"), Own("own"), Own("iterative_own", twin="own")):
        flowassets.register_flow_model(model)
    digests = [registry.digest(name) for name in registry]
    assert not any(digests[:-2]) and len(set(digests)) == 3
    assert registry.describe("own") == "Any flow"
