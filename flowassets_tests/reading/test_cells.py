"""Numbers and times are read as the file settles them, and never guessed."""

import math

import pandas as pd
import pytest

from flowassets.grid.reading.dates import only_reading
from flowassets.grid.reading.numbers import numbers
from flowassets.grid.reading.sheet import read_csv
from flowassets.study import InputError


@pytest.fixture
def column(tmp_path):
    def column(cells, delimiter=";"):
        path = tmp_path / "table.csv"
        path.write_text("".join(f'"{cell}"{delimiter}name\n' for cell in ["value", *cells]), encoding="utf-8")
        return read_csv(path, ["value", "name"])

    return column


@pytest.mark.parametrize(
    ("cells", "delimiter", "meant"),
    [
        (["1.234"], ",", [1.234]),
        (["1.234", ""], ",", [1.234, math.nan]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1,234", "0,125"], ";", [1.234, 0.125]),
        (["1,234", "2.5"], ",", [1234, 2.5]),
        (["1.234.567", "1.234"], ";", [1234567, 1234]),
        (
            ["1 234,5", "1\u202f000", "1'000", "−2", "1,5E-03", "70 %"],
            ";",
            [1234.5, 1000, 1000, -2, 0.0015, 0.7],
        ),
        (["inf", "-Infinity", "NaN", "n/a", "+.5"], ";", [math.inf, -math.inf, math.nan, math.nan, 0.5]),
    ],
)
def test_numbers(column, cells, delimiter, meant):
    assert numbers(column(cells, delimiter), [0])[0].tolist() == pytest.approx(meant, nan_ok=True)


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1.234"], ";"),
        (["1,234"], ";"),
        (["1,234"], ","),
        (["1.234", "0,5"], ","),
        (["1.234", "0,5", "0.5"], ";"),
    ],
)
def test_an_open_decimal_mark_is_refused(column, cells, delimiter):
    with pytest.raises(InputError, match=r"line 2, column 'value': .* is ambiguous: .*1234"):
        numbers(column(cells, delimiter), [0])


@pytest.mark.parametrize("cell", ["5 MW", "#DIV/0!", "-", "1.2.3", "12 34", "01. Mai", "1_000", "TRUE"])
def test_what_is_no_number_is_refused(column, cell):
    with pytest.raises(InputError, match=r"line 3.* is not a number"):
        numbers(column(["1", cell]), [0])


@pytest.mark.parametrize(
    "cells",
    [
        ["2030-02-01T00:00:00", "2030-02-13T18:00:00"],
        ["2030/2/1", "2030/2/13 18:00"],
        ["2030-02-01 01:00+01:00", "2030-02-13T18:00Z"],
        ["01.02.2030", "13.02.2030 18:00"],
        ["01/02/2030 00:00", "13/02/2030 18:00"],
        ["2/1/30 12:00 AM", "2/13/30 6:00 PM"],
        ["01-02-2030 00:00", "13-02-2030 18:00"],
        ["1 Feb 2030", "February 13, 2030 18:00"],
        ["20300201T000000", "20300213T180000"],
        ["47515", "47527,75"],
    ],
)
def test_times(column, cells):
    assert only_reading(column(cells), 0).tolist() == [
        pd.Timestamp(2030, 2, 1),
        pd.Timestamp(2030, 2, 13, 18),
    ]


@pytest.mark.parametrize(("step", "digits"), [("h", 2), ("h", 5), ("h", 11), ("15min", 3), ("10min", 4)])
def test_serial_dates_are_the_round_times_that_their_digits_allow(column, step, digits):
    times = pd.date_range("2030-01-02", periods=30, freq=step)
    days = 47485 + (times - times[0]) / pd.Timedelta(days=1)
    assert only_reading(column([f"{day:.{digits}f}" for day in days]), 0).tolist() == times.tolist()


@pytest.mark.parametrize(
    ("cells", "meant"), [(["now"], ["now"]), (["May", "June"], ["May", "June"]), (["1", "2"], [1, 2])]
)
def test_labels_stay_labels(column, cells, meant):
    assert only_reading(column(cells), 0).tolist() == meant


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2030", "02/01/2030"], "line 3.* may be 02 January 2030 or 01 February 2030"),
        (["13/01/2030", "14/01/2030", "01/15/2030"], "line 4.* is not a time"),
        (["2030-01-01", "2030-13-01"], "line 3.* is not a time"),
        (["2030-01-01", "Total"], "line 3.* is not a time"),
        (["2030-01-01", "47484,5"], "is not a time"),
    ],
)
def test_doubtful_times_are_refused(column, cells, message):
    with pytest.raises(InputError, match=message):
        only_reading(column(cells), 0)
