"""The commands other than `run` and `ui`."""

import json
import subprocess
import sys
from pathlib import Path

import duckdb
import linopy
import pytest

from flowassets import grid
from flowassets.cli.selection import SOLVERS, Flags, select
from flowassets.defs import history
from flowassets.pipeline import catalog
from flowassets.study import InputError, built_in_study
from flowassets_tests.networks import triangle
from flowassets_tests.operations.project import cost


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sql", "SELECT nothing FROM indicators"], "nothing"),
        (["sql", "SELECT 1", "--out", "nowhere"], "no results here"),
        (["run", "missing.yaml"], "missing.yaml"),
        (["run", "--network", "grids.nc"], "'grid.nc'"),
        (["run", "study.yaml", "--models", "losless"], "'lossless'"),
        (["run", "study.yaml", "--models", ""], "flow_models"),
        (["run", "study.yaml", "--scenario", "bsae"], "'base'"),
        (["run", "study.yaml", "--clusters", "0"], "clusters"),
        (["run", "study.yaml", "--solver", "higs"], "'highs'"),
        (["run", "study.yaml", "--out", "grid.nc"], "this is a file"),
        (["export", "tables.ods"], "format is not clear"),
        (["export", "plan.nc"], "flow model"),
        (["prune", "--scenario", "other"], "does not exist"),
        (["status", "--out", "nowhere"], "no results here"),
        (["init"], "exists already"),
    ],
)
def test_bad_input_gets_a_message_and_no_traceback(flowassets, first_run, monkeypatch, arguments, words):
    monkeypatch.chdir(first_run[0].root)
    ended = flowassets(*arguments)
    assert ended.code == 2, ended.err
    assert words in ended.err
    assert "Traceback" not in ended.err


def test_the_names_of_solvers_are_ours_and_linopys():
    assert set(SOLVERS) == {"barrier", *(name.value for name in linopy.solvers.SolverName)}


def test_flags_select_and_override(project):
    project.write_study({"base": {}, "fine": {"sweep": {"co2_cap_t": [0, 1]}}}, segments=2)
    chosen = select(project.study, ["fine"], Flags(network="other.nc", resolution="2h")).scenarios
    assert [s.co2_cap_t for s in chosen.values()] == [0, 1]
    assert {(s.network.name, s.resolution, s.segments) for s in chosen.values()} == {("other.nc", "2h", None)}
    [(name, own_size)] = select(None, [], Flags(network="a/europe.nc")).scenarios.items()
    assert (name, own_size.clusters, own_size.resolution) == ("europe", None, None)
    assert select(None, [], Flags()).scenarios == built_in_study().scenarios
    with pytest.raises(InputError, match="is no name"):
        select(None, ["a\nb"], Flags())


def test_check_lists_the_problems_of_all_scenarios_at_once(flowassets, project):
    n = triangle()
    n.lines.loc["ac", "x"] = 0.0
    n.loads.loc["town", "p_set"] = 1.0
    n.generators.loc["dear", "bus"] = "nowhere"
    n.export_to_netcdf(project.root / "bad.nc")
    project.write_study({"good": {}, "bad": {"network": "bad.nc"}, "lost": {"network": "lost.nc"}})
    ended = flowassets("check", project.study)
    assert ended.code == 2
    assert all(words in ended.err for words in ("lost.nc", "nowhere", "reactance", "scenario 'bad'"))
    assert ended.out.startswith("good: up to ")
    assert not project.out.exists()


@pytest.mark.slow
def test_check_and_run_refuse_what_does_not_fit_in_memory(flowassets, project, monkeypatch):
    assert "GB of memory\nNo errors" in flowassets("check", project.network, "--clusters", 2).out
    monkeypatch.setattr(catalog, "total_memory_gb", lambda: 0.01)
    for ended in flowassets("check", project.network), flowassets("run", *project.arguments):
        assert ended.code == 2
        assert "GB are available" in ended.err
    assert not project.out.exists()


def test_init_writes_a_study_that_loads_and_its_schema(flowassets, tmp_path):
    assert flowassets("init", tmp_path / "new" / "mine.yaml").code == 0
    assert select(tmp_path / "new/mine.yaml", [], Flags()).scenarios
    assert "scenarios" in json.loads((tmp_path / "new/study.schema.json").read_text())["properties"]


def test_export_takes_the_format_from_the_target(flowassets, first_run, tmp_path):
    out = ["--out", first_run[0].out]
    flowassets("export", tmp_path / "all.duckdb", "--view", "indicators", *out)
    flowassets("export", tmp_path / "csv", "--view", "indicators", "--model", "lossless", *out)
    flowassets("export", tmp_path / "plan.nc", "--model", "iterative_lossless", "--iteration", 1, *out)
    with duckdb.connect(tmp_path / "all.duckdb") as connection:
        assert connection.sql("SELECT count(*) FROM indicators").fetchall() == [(3,)]
    totals = (
        duckdb.connect().read_csv(str(tmp_path / "csv/indicators.csv")).select("total_cost_eur").fetchall()
    )
    assert totals == [(pytest.approx(cost("lossless"), rel=1e-4),)]
    assert grid.read_network(tmp_path / "plan.nc").lines.s_nom_opt["ab"] == pytest.approx(600 / 0.7, rel=1e-3)


def test_report_takes_the_thresholds_of_a_study_and_a_run_knows_that(flowassets, solved):
    solved.write_study(sections={"report": {"max_flow_error_pct": 12.5}})
    page = Path(flowassets("report", *solved.arguments).out.strip())
    assert "12.5" in page.with_name("thresholds.json").read_text(encoding="utf-8")
    written = page.stat().st_mtime_ns
    flowassets("run", *solved.arguments)
    assert page.stat().st_mtime_ns == written
    solved.write_study()
    flowassets("run", *solved.arguments)
    assert page.stat().st_mtime_ns != written


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "words"), [(1e9, "libraries alone need"), (2.048e9, "GB are available")])
def test_a_limit_on_the_address_space_ends_in_a_message(project, limit, words):
    script = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({limit:.0f},) * 2)\n"
    script += "from flowassets.cli import main; main()"
    large = ["check", "--network", "built-in", "--models", "lossy"]
    ended = subprocess.run(
        [sys.executable, "-c", script, *large], capture_output=True, text=True, timeout=300
    )
    assert (ended.returncode, words in ended.stderr) == (2, True), ended.stderr


def test_prune_deletes_only_what_this_study_has_dropped(flowassets, solved):
    flowassets(
        "run", "--network", solved.network, "--models", "transport", "--solver", "highs", "--out", solved.out
    )
    other = solved.root / "other.yaml"
    other.write_text("network: grid.nc")
    assert "Nothing to prune" in flowassets("prune", other, "--out", solved.out).out
    solved.write_study({"successor": {}})
    assert "Would delete: base (" in flowassets("prune", *solved.arguments, "--dry-run").out
    assert solved.folder.scenarios() == ["base", "grid"]

    ended = flowassets("prune", "--out", solved.out)
    assert "To delete: base (" in ended.out
    assert "Kept: grid, from the command line" in ended.out
    assert solved.rows("SELECT DISTINCT scenario FROM partitions") == [("grid",)]
    assert not [path for path in solved.out.rglob("*base-*") if path.parent.name != "locks"]
    with history.open_instance(solved.folder) as instance:
        assert instance.get_dynamic_partitions("scenario") == ["grid"]

    assert not list(solved.out.glob("report/scenario-base*"))


def test_prune_deletes_nothing_for_a_study_it_cannot_read(flowassets, solved):
    solved.study.write_text("scenarios: {successor: {clustrs: 1}}")
    assert flowassets("prune", *solved.arguments).code == 2
    assert solved.folder.scenarios() == ["base"]
