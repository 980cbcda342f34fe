"""A study that release 6c3b077 ran, with its networks, results and history. Never regenerate it.

Scenario "base" is the usual tiny study. In "series", that release lost a series of ones and found 10,000 EUR.
In "peak" the first snapshot has a weighting of 0, and in "stressed" no AC flow converged.
"""

import html
import tarfile
from pathlib import Path

import dagster as dg
import pytest

from flowassets import planning
from flowassets.defs import history
from flowassets_tests.operations.project import MODELS, Project, cost, shown

OUTDATED = "SELECT scenario, list(stage ORDER BY stage) FROM partitions WHERE is_outdated GROUP BY ALL"


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("study-6c3b077.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return Project(tmp_path)


def computed(project):
    return {r.partition: r.revision for r in project.folder.records() if r.stage != "statistics"}


@pytest.mark.slow
def test_it_opens_whole_runs_without_a_solve_and_is_marked_as_outdated(flowassets, old, monkeypatch):
    with old.folder.connect() as connection:
        for (view,) in connection.sql("SHOW TABLES").fetchall():
            connection.sql(f'FROM "{view}"').fetchall()
        assert connection.sql("SELECT count(*) FROM indicators").fetchall() == [(6,)]
    before, files = computed(old), {file: file.stat().st_mtime_ns for file in old.out.rglob("*.parquet")}
    preview = flowassets("status", *old.arguments).out
    assert "A run would solve nothing" in preview
    assert {file: file.stat().st_mtime_ns for file in files} == files

    with monkeypatch.context() as patch:
        patch.setattr(planning, "plan", None)
        ended = flowassets("run", *old.arguments)
    assert (ended.code, "Nothing to solve" in ended.out) == (0, True), ended.err
    assert computed(old) == before
    assert old.rows("SELECT DISTINCT status FROM partitions") == [("current",)]
    assert old.costs() == pytest.approx({model: cost(model) for model in MODELS}, rel=1e-4)
    for added in ("energy_balance", "market_values"):
        assert old.rows(f"SELECT count(DISTINCT (scenario, flow_model)) FROM {added}") == [(6,)]
    assert old.rows("SELECT bool_and(is_outdated) FROM partitions") == [(True,)]
    for words in ("coarsening were corrected", "workflows&#39; constraints", "second start"):
        assert html.unescape(words) in " ".join(ended.err.split())
        assert words in (old.out / "report/index.html").read_text(encoding="utf-8")
    assert preview.count(" outdated ") == 6
    with history.open_instance(old.folder) as instance:
        assert list(shown(instance, "solution").values()) == ["outdated"] * 6
        assert len(instance.get_materialized_partitions(dg.AssetKey("statistics"))) == 6

    assert old.costs("series") == pytest.approx({"lossless": 10_000})
    assert "would solve 6 plans" in flowassets("run", *old.arguments, "--outdated", "--dry-run").out
    assert "Solved 1 " in flowassets("run", *old.arguments, "--outdated", "--scenario", "series").out
    assert old.costs("series") == pytest.approx({"lossless": 2_000})
    assert set(dict(old.rows(OUTDATED))) == {"base", "peak", "stressed"}
    assert {p.scenario for p, revision in computed(old).items() if revision != before[p]} == {"series"}


def test_another_flow_model_is_planned_on_the_stored_network(flowassets, old):
    ended = flowassets("run", *old.arguments, "--scenario", "base", "--models", "lossy")
    assert "Solved 1 " in ended.out, ended.err
    assert set(old.costs()) == {*MODELS, "lossy"}
