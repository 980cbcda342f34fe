"""The manual's notebook runs, and its pages name what there is."""

import json
from pathlib import Path

import pytest
from typer.main import get_command

from flowassets.cli import app
from flowassets.pipeline.checks import RULES

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.slow
def test_the_tour_runs_and_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads((DOCS / "tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == []
            exec("".join(cell["source"]), names)
    names["results"].close()
    assert list(names["solved"].generators_t.p["wind"]) == pytest.approx([525, 300], rel=1e-4)
    assert list(names["solved"].buses_t.marginal_price["city"]) == pytest.approx([50, 10], rel=1e-3)
    assert (names["operated"].generators_t.p.sum(axis=1) > [901, 301]).all()
    costs = names["indicators"].set_index("flow_model").total_cost_eur.to_dict()
    assert costs == pytest.approx({"transport": 12_000, "lossless": 27_000}, rel=1e-4)


def test_every_command_flag_and_check_is_documented():
    page = (DOCS / "cli.md").read_text(encoding="utf-8")
    for name, command in get_command(app).commands.items():
        assert f"\n## {name}\n" in page
        assert not [
            flag.opts for flag in command.params if flag.opts[0].startswith("--") and flag.opts[0] not in page
        ]
    page = (DOCS / "operations.md").read_text(encoding="utf-8")
    assert not [name for name in RULES if f"| `{name}` |" not in page]
