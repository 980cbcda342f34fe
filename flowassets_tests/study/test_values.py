import pytest

from flowassets.study.values import parse_resolution


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("3h", "3h"),
        (" 3 H", "3h"),
        ("1d", "24h"),
        ("D", "24h"),
        ("2 days", "48h"),
        ("1.5h", "90min"),
        ("120min", "2h"),
    ],
)
def test_resolutions_have_one_spelling(written, meant):
    assert parse_resolution(written) == meant


@pytest.mark.parametrize("written", [3, "3", "3m", "0h", "-3h", "1,5h", "0.001h", "999d", ""])
def test_bad_resolutions(written):
    with pytest.raises(ValueError, match=r"not a duration|out of range"):
        parse_resolution(written)
