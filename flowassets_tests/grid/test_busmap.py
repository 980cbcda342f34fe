import pytest

from flowassets import InputError
from flowassets.grid import check_network
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.grid.stress import require_plans_components, stressed_network
from flowassets.pipeline.case import cases_of
from flowassets.results import Stage
from flowassets.study import Scenario, load_study, revise
from flowassets_tests.grid.test_stress import year

ROWS = "Aden,west\nBern,east\nCork,east\nDoha,east\n"


def busmap(n):
    return n.meta["flowassets"]["busmap"]


@pytest.mark.parametrize(
    "text",
    [
        f"Bus,busmap\n{ROWS}",
        ROWS + "Elsewhere,north\n",
        "\ufeffname;region;note\r\n" + ROWS.replace(",", "; ").replace("\n", ";a, b\r\n"),
    ],
)
def test_a_file_gives_the_regions(tmp_path, text):
    (file := tmp_path / "busmap.csv").write_bytes(text.encode())
    source, scenario = year([10, 20, 30, 40]), Scenario(busmap=file, stress_tests={"same": {}})
    n = shape(normalise(source), scenario)
    assert n.loads_t.p_set.mean().groupby(n.loads.bus).sum().to_dict() == {"west": 10, "east": 90}
    assert n.lines[["bus0", "bus1"]].to_numpy().tolist() == [["east", "west"]]
    require_plans_components(stressed_network(source, None, scenario, "same", busmap(n)), n, "same")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS.replace("Cork", "Corkk"), "no region is given for the buses 'Cork'; it has 'Corkk'"),
        (ROWS + "Aden,east\n", "line 5: 'Aden' is in both"),
        (ROWS.replace("west", ""), "line 1: 'Aden' has no region"),
        ("", "no region is given"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (file := tmp_path / "busmap.csv").write_text(text)
    needs = {"needs_resistance": False, "needs_length": False}
    (problem,) = check_network(year([1, 2, 3, 4]), Scenario(busmap=file), "grid.nc", **needs)
    assert "busmap.csv" in str(problem) and message in str(problem)


def test_a_region_may_hold_an_island_but_not_join_zones(tmp_path):
    n, file = year([1, 2, 3, 4]), tmp_path / "busmap.csv"
    n.remove("Line", "Cork")
    file.write_text("Aden,a\nBern,b\nCork,b\nDoha,b\n")
    assert len(shape(normalise(n), Scenario(busmap=file)).buses) == 2
    file.write_text("Aden,a\nBern,b\nCork,b\nDoha,c\n")
    with pytest.raises(InputError, match="'b' would join synchronous zones"):
        shape(normalise(n), Scenario(busmap=file))


def test_another_scenario_gives_the_regions(tmp_path):
    networks = {"a": year([10, 20, 30, 40]), "b": year([500, 500, 1, 1])}
    for name, n in networks.items():
        n.export_to_netcdf(tmp_path / f"{name}.nc")
    (study := tmp_path / "study.yaml").write_text("""
defaults: {network: b.nc, clusters: 2}
scenarios:
  base: {network: a.nc}
  own:
  shared: {busmap: base}
  chained: {busmap: shared}
""")
    scenarios = load_study(study, ["lossy"]).scenarios

    def regions(scenario):
        return busmap(shape(normalise(networks[scenario.network.stem]), scenario))

    def key():
        [case], _ = cases_of({"shared": scenarios["shared"]}, study)
        return case.key(case.partition(Stage.NETWORK))

    found = {name: regions(scenario) for name, scenario in scenarios.items()}
    assert found["base"] == found["shared"] == found["chained"] != found["own"]
    assert Scenario.model_validate_json(scenarios["shared"].model_dump_json()) == scenarios["shared"]
    base, shared = (regions(revise(scenarios[name], {"clusters": 3}, [])) for name in ("base", "shared"))
    assert base == shared and len(set(shared.values())) == 3
    before = key()
    networks["b"].export_to_netcdf(tmp_path / "a.nc")
    assert key() != before


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [("{base: , b: {busmap: bse}}", "Write 'base'"), ("{a: {busmap: b}, b: {busmap: a}}", "in a circle")],
)
def test_a_scenario_that_gives_no_regions_is_named(tmp_path, scenarios, message):
    (study := tmp_path / "study.yaml").write_text(f"scenarios: {scenarios}")
    with pytest.raises(InputError, match=message):
        load_study(study, [])
