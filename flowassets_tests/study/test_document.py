import pytest

from flowassets.study import InputError
from flowassets.study.document import MAX_BYTES
from flowassets.study.text import decode


def test_the_traps_of_old_yaml_are_not_sprung(load):
    study = load("""
        scenarios:
          no: {solver: {tolerance: 1e-6, options: {presolve: off, threads: 2, log: false, tag: "2"}}}
          2030: {clusters: 010, shedding: {enabled: no}}
          1.10: {co2_cap_t: 1_000}
          2030-01-01:
          null:
    """)
    assert list(study.scenarios) == ["no", "2030", "1.10", "2030-01-01", "null"]
    options = study.scenarios["no"].solver.options
    assert repr(options) == "{'presolve': 'off', 'threads': 2, 'log': False, 'tag': '2'}"
    assert (study.scenarios["2030"].clusters, study.scenarios["2030"].shedding.enabled) == (10, False)
    assert study.scenarios["1.10"].co2_cap_t == 1000


def test_no_break_spaces_from_a_web_page_are_spaces(load):
    assert load("grid:\n\xa0\xa0max_loading:\xa00.5").scenarios["study"].grid.max_loading == 0.5


def test_anchors_and_merges(load):
    study = load("""
        scenarios:
          a: &small {clusters: 5, resolution: 3h}
          b: {clusters: 6, <<: *small}
          c: *small
    """)
    assert [(s.clusters, s.resolution) for s in study.scenarios.values()] == [(5, "3h"), (6, "3h"), (5, "3h")]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(load, encoding):
    assert list(load("scenarios:\r\n  Zürich Süd:\r\n".encode(encoding)).scenarios) == ["Zürich Süd"]


def test_an_open_code_page_matters_only_outside_comments(load, caplog):
    assert load("# Malmö, Tromsø\nclusters: 3".encode("cp1252")).scenarios["study"].clusters == 3
    assert not caplog.text
    assert list(load("scenarios:\n  Tromsø:".encode("cp1252")).scenarios) == ["Tromsø"]
    assert (
        "read as Windows-1252 (Western): 'Tromsø'. In Windows-1250" in caplog.text
        and "'Tromsř'" in caplog.text
    )


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        (
            "cp1252",
            "Zürich|Tromsø|Besançon|Århus|5 €|20 °C|m³|L’Aquila|“Köln”|Nord–Süd|São João|gas\xa0north|£",
        ),
        ("cp850", "Köln|Malmö|Zürich|Málaga|Genève|Nîmes|Côte|Tromsø|Växjö|León|Logroño|Orléans|Ærø"),
        ("cp1250", "Łódź|Wrocław|Łódź, Plzeň"),
        ("cp1251", "Москва"),
        ("cp852", "Łódź, Poznań, Wrocław"),
    ],
)
def test_a_code_page_is_read_and_the_reading_shown(encoding, texts, caplog):
    for text in texts.split("|"):
        caplog.clear()
        assert decode(text.encode(encoding), "file") == text
        assert "file is not UTF-8, and is read as" in caplog.text and encoding[2:] in caplog.text


def test_bytes_that_make_sense_in_no_code_page_are_refused():
    with pytest.raises(InputError, match=r"line 2: is not UTF-8.*Save the file as UTF-8"):
        decode("name\n東京,大阪,名古屋,さいたま".encode("sjis"), "file")


def alias_chain(levels, width):
    rows = [f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * width)}]" for i in range(1, levels)]
    return "\n".join(["k0: &k0 [x]", *rows])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param("#" * (MAX_BYTES + 1), "limit of 256 KiB", id="size"),
        pytest.param("a: " + "[" * 100_000, "limit of 12 levels", id="nesting"),
        pytest.param(alias_chain(30, 1), "limit of 12 levels", id="nesting by alias"),
        pytest.param(alias_chain(9, 10), "limit of 50,000 values", id="alias expansion"),
        pytest.param(f"a: &a {'x' * 10_000}\nb: [{'*a, ' * 1000}]", "50,000 values", id="long text by alias"),
        pytest.param("".join(f"k{i}: 1\n" for i in range(200)), "stopped after 100", id="many problems"),
        ("a: &a [*a]", "*a refers to nothing"),
        ("clusters: !!python/name:math.pi", "YAML tag"),
        ("clusters: 1\n---\nclusters: 2", "line 2: starts a second YAML document"),
        ("grid:\n\tmax_loading: 1", "line 2: is not valid YAML"),
        ("schedule: */5 * * * *", "single quotes"),
        ("[a]: 1", "key that is not text"),
        ("<<: 5", "merges something that has no keys"),
        ("clusters: 1\n\x07", "line 2: holds a control character"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "is not text"),
    ],
)
def test_refusals(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize("text", ["solver.options{}: 1", "costs{}: 1", "sweep: {{solver.options{}: [1]}}"])
def test_the_parts_of_a_dotted_key_count_as_levels(refusal, text):
    problem = refusal(text.format(".a" * 400))
    assert "nested deeper than the limit" in problem
    assert len(problem) < 400
