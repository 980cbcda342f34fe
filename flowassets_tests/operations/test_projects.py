"""Changes, projects, ranges and the workbook from the command line, on figures known by hand."""

import shutil

import openpyxl
import pypsa
import pytest

from flowassets.defs import history
from flowassets_tests.networks import blank
from flowassets_tests.operations.project import Project, changed, shown

FORMULA = "=1+1"
GROWTH = {"component": "Load", "name": "b", "scale": {"p_set": 2}}
NO_CABLE = {"component": "Link", "name": FORMULA, "remove": True}
PROJECTS = {"largest": 3, "both": ["ab", FORMULA], "idle": {"component": "Generator", "name": "spare"}}


def write_network(path):
    """Wind at "a" is free, and gas elsewhere costs 50 EUR/MWh and emits 0.5 t. "c" has only 250 MW of it.

    The plan adds 400 MW to the line's 100, at 2 EUR/MW, and builds the cable to its limit of 300 MW, at 1.
    """
    n = blank("a", "b", "c", snapshots=2)
    n.add("Carrier", "gas", co2_emissions=0.5)
    n.add("Generator", "wind", bus="a", carrier="wind", p_nom=2000, p_max_pu=[1.0, 0.9])
    n.add("Generator", ["b", "c"], bus=["b", "c"], carrier="gas", p_nom=[2000, 250], marginal_cost=50)
    n.add("Generator", "spare", bus="b", p_nom_extendable=True, capital_cost=1e4, marginal_cost=60)
    n.add("Load", ["b", "c"], bus=["b", "c"], p_set=[500, 400])
    line = {"s_nom": 100, "s_nom_min": 100, "s_nom_extendable": True, "r": 1, "x": 10, "length": 100}
    n.add("Line", "ab", bus0="a", bus1="b", overnight_cost=20 * 4380, discount_rate=0, lifetime=10, **line)
    cable = {"p_nom_extendable": True, "p_nom_max": 300, "p_min_pu": -1, "length": 100}
    n.add("Link", FORMULA, bus0="a", bus1="c", carrier="DC", capital_cost=1, **cable)
    n.add("Bus", "tank", carrier="H2")
    n.add(
        "Link",
        "electrolyser",
        bus0="a",
        bus1="tank",
        carrier="electrolysis",
        p_nom_extendable=True,
        p_nom_max=40,
    )
    n.add("Load", "hydrogen", bus="tank", p_set=30)
    n.export_to_netcdf(path)


def write_study(project, projects=PROJECTS):
    scenarios = {
        "base": {"projects": projects},
        "growth": {"changes": [GROWTH]},
        "no cable": {"changes": [NO_CABLE]},
        "zones": {"busmap": "zones.csv"},
    }
    settings = {"grid": {"max_loading": 1}, "shedding": {"cost_eur_per_mwh": 1000}}
    project.write_study(scenarios, flow_models=["lossless"], **settings)


@pytest.fixture(scope="module")
def job(flowassets, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("private folder"))
    write_network(project.network)
    (project.root / "zones.csv").write_text("Bus,busmap\na,west\nb,west\nc,east\n")
    write_study(project)
    ended = flowassets("run", *project.arguments)
    assert ended.code == 0, ended.err
    return project, " ".join((ended.out + ended.err).split())


def test_the_terminal_names_changes_projects_and_different_regions(job):
    _, told = job
    assert "growth: changes.1: multiply p_set by 2 for the Load b" in told
    assert "largest 1: operated without line ab" in told
    assert "different regions (3 regions in base, growth and no cable; 2 regions in zones)" in told


def test_each_projects_benefit_is_the_one_found_by_hand(job):
    project, _ = job
    columns = """project, added_mw, annual_cost_eur, running_cost_change_eur, co2_change_t,
        curtailment_change_mwh, load_shed_change_mwh, benefit_eur"""
    rows = {name: rest for name, *rest in project.rows(f"SELECT {columns} FROM project_benefits")}
    line = [400, 800, -40_000, -400, -800, 0, 40_000]
    # Without the cable, "c" burns 150 MW more and sheds 150 MW.
    cable = [300, 300, -15_000, -150, -600, -300, 315_000]
    expected = {"largest 1": line, "largest 2": cable, "both": list(map(sum, zip(line, cable, strict=True)))}
    assert rows.pop("idle") == [0] * 7
    assert rows == {name: pytest.approx(figures, rel=1e-5, abs=0.01) for name, figures in expected.items()}
    overnight = "SELECT name, overnight_cost_eur FROM investments WHERE scenario = 'base' ORDER BY ALL"
    assert project.rows(overnight) == [(FORMULA, None), ("ab", pytest.approx(400 * 20 * 4380))]


def test_ranges_cover_the_scenarios_with_the_same_regions(job):
    project, _ = job
    rows = project.rows("""
        SELECT regions_of, bus, bus1, scenarios, round(min_added_mw), round(max_added_mw), is_built_in_all,
            is_at_maximum, most_in
        FROM investment_ranges ORDER BY ALL""")
    assert rows == [
        ("base", "a", "b", 3, 400, 900, True, False, "growth"),
        ("base", "a", "c", 3, 0, 300, False, True, "base"),
        ("zones", "east", "west", 1, 300, 300, True, True, "zones"),
    ]
    same = (
        "SELECT scenario FROM scenario_comparison WHERE baseline_scenario = 'base' AND NOT has_same_regions"
    )
    assert project.rows(same) == [("zones",)]
    free = "SELECT name, added_mw >= 30, peak_use_mw FROM free_capacity WHERE scenario = 'base'"
    assert project.rows(free) == [("electrolyser", True, pytest.approx(30))]


def test_the_report_has_all_that_and_no_path(job):
    project, _ = job
    pages = {
        file.name: file.read_text() for file in (project.out / "report").iterdir() if file.suffix != ".js"
    }
    (base,) = (text for name, text in pages.items() if name.startswith("scenario-base"))
    for title in ("What each project is worth", "Also built, at no cost", "What it costs to build"):
        assert title in base
    for text in (
        "different regions",
        "Corridors built in every scenario",
        "not in no cable",
        "Remove the Link",
    ):
        assert text in pages["index.html"]
    assert not [name for name, text in pages.items() if "private folder" in text]


def test_the_workbook_stands_alone(flowassets, job, tmp_path):
    project, _ = job

    def export(*flags):
        ended = flowassets("export", tmp_path / "plan.xlsx", "--out", project.out, *flags)
        assert ended.code == 0, ended.err
        return openpyxl.load_workbook(tmp_path / "plan.xlsx")

    def table(sheet):
        header, *rows = sheet.values
        return [dict(zip(header, row, strict=True)) for row in rows]

    book = export()
    assert book.sheetnames[:5] == ["Summary", "Investments", "Capacities", "Balances", "Security"]
    built = {row["Name"]: row for row in table(book["Investments"]) if row["Scenario"] == "base"}
    assert {name: row["Free"] for name, row in built.items()} == {
        "ab": "no",
        FORMULA: "no",
        "electrolyser": "yes",
    }
    assert (built["ab"]["Added (MW)"], built["ab"]["Annual cost (EUR)"]) == pytest.approx((400, 800))
    assert table(book["Projects"])[0]["Benefit (EUR)"] == pytest.approx(355_000)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    texts = " ".join(str(cell.value) for cell in cells)
    assert "different regions" in texts and "zones.csv" in texts and "private folder" not in texts
    assert {row["Scenario"] for row in table(export("--scenario", "growth")["Capacities"])} == {"growth"}
    assert (
        "--as-built: does not apply" in flowassets("export", "x.xlsx", "--as-built", "--out", project.out).err
    )


def test_the_plain_export_points_to_the_grid_as_built(flowassets, job, tmp_path):
    arguments = ["export", tmp_path / "plan.nc", "--scenario", "growth", "--out", job[0].out]
    assert "--as-built" in flowassets(*arguments).out
    assert flowassets(*arguments, "--as-built").code == 0
    line = pypsa.Network(tmp_path / "plan.nc").lines.loc["ab"]
    assert (line.s_nom, line.x) == pytest.approx((1000, 1))


@pytest.mark.slow
def test_a_project_is_solved_and_pruned_alone(flowassets, job, tmp_path):
    project = Project(shutil.copytree(job[0].root, tmp_path / "copy"))

    def revisions():
        return {
            r.project: r.revision for r in project.folder.records() if r.project and r.status == "current"
        }

    before = revisions()
    write_study(project, {"largest": 3, "both": ["ab", FORMULA], "cable": FORMULA})
    ended = flowassets("run", *project.arguments, "--scenario", "base")
    assert "Every plan is up to date. Testing the plans took 1 solve." in ended.out, ended.err
    assert changed(before, revisions()) == {"idle", "cable"}
    with history.open_instance(project.folder) as instance:
        assert shown(instance, "projects") == {"lossless|base": "current"}
    (project.out / "report/index.html").unlink()
    assert "Deleted 1 project." in flowassets("prune", *project.arguments).out
    write_study(project, ["abb"])
    assert "projects.abb: no asset has the name 'abb'. Write 'ab'" in flowassets("check", project.study).err
