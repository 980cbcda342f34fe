import pytest

from flowassets.study.values import parse_cron, parse_resolution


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


@pytest.mark.parametrize("cron", ["0 2 * * *", "*/15 0-6,22 1 jan,jul mon-fri", "0 0 29 2 *", "5/10 * * * 7"])
def test_good_cron(cron):
    assert parse_cron(f" {cron.upper()} ") == cron


@pytest.mark.parametrize(
    ("cron", "message"),
    [
        ("nightly", "five fields"),
        ("0 0 2 * * *", "five fields"),
        ("60 * * * *", "minute '60'"),
        ("*/0 * * * *", "minute"),
        ("0 5-2 * * *", "hour '5-2'"),
        ("0 0 * * funday", "weekday"),
        ("0 0 30 2 *", "never fires"),
    ],
)
def test_bad_cron(cron, message):
    with pytest.raises(ValueError, match=message):
        parse_cron(cron)
