"""The commands that only read: they start without the heavy libraries, and know older folders."""

import json
import tarfile
from pathlib import Path

import pytest

from flowassets import planning
from flowassets.cli import upgrading
from flowassets.results import ResultsFolder
from flowassets_tests import manual

HEAVY = {"dagster", "linopy", "numba", "plotly", "pypsa"}
NEW_VIEWS = ("energy_balance", "congestion_rents", "market_values", "emissions")
PLANS = " UNION ALL ".join(
    f"SELECT count(DISTINCT (scenario, flow_model)) AS plans FROM {view}" for view in NEW_VIEWS
)


def test_lists_queries_and_refusals_import_no_heavy_library(first_run, tmp_path):
    (tmp_path / "bad.yaml").write_text("flow_models: [losless]")
    commands = [
        ["-h"],
        ["models"],
        ["sql", "--describe", "emissions"],
        ["sql", "FROM plan_summary", "--out", str(first_run[0].out)],
        ["run", "--clusters", "many"],
        ["run", "--models", "losless"],
        ["run", "--solver", "higs"],
        ["run", "--network", "absent.nc"],
        ["run", "bad.yaml"],
        ["check", "bad.yaml"],
    ]
    script = f"""
import sys
from flowassets.cli import main
codes = []
for arguments in {commands}:
    try:
        main(arguments)
    except SystemExit as ending:
        codes.append(ending.code)
print(codes, sorted({HEAVY} & set(sys.modules)))
"""
    assert (
        manual.python("-c", script, cwd=tmp_path).stdout.splitlines()[-1]
        == "[0, 0, 0, 0, 2, 2, 2, 2, 2, 2] []"
    )


def test_a_query_fills_the_new_views_of_an_older_folder_without_its_inputs(flowassets, tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name("study-6c3b077.tar.xz")) as archive:
        archive.extractall(tmp_path, [m for m in archive if m.name.startswith("results")], filter="data")
    folder = ResultsFolder(tmp_path / "results")
    for scenario in {*folder.scenarios()} - {"peak"}:
        folder.remove(scenario)
    monkeypatch.setattr(planning, "plan", None)

    def plans():
        ended = flowassets("sql", PLANS, "--format", "json", "--out", folder.path)
        return {row["plans"] for row in json.loads(ended.out)}, ended.err

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(upgrading, "disk_trouble", lambda path: "The disk is read-only.")
        counts, told = plans()
    assert counts == {0} and "cannot be filled in. The disk is read-only." in told
    counts, told = plans()
    assert counts == {1} and "Filling in" in told
    assert "Filling in" not in plans()[1]
