import pytest

from flowassets.study.quantities import quantity


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (123_456, "MW", "123 GW"),
        (999, "MW", "999 MW"),
        (-2.5e9, "EUR", "-2.5 bn EUR"),
        (0, "t", "0 t"),
        (-6.74e-8, "MW", "0 MW"),
        (None, "MW", "–"),
    ],
)
def test_a_quantity_takes_the_unit_that_fits(value, unit, text):
    assert quantity(value, unit) == text


def test_a_message_about_the_input_keeps_its_unit():
    assert [quantity(mw, "MW", convert=False) for mw in (1004.2, 0.0004)] == ["1,004 MW", "0.0004 MW"]
