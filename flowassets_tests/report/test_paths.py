import pytest

from flowassets.report.paths import without_folders


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/ana/my grid data/v1.2/elec.nc: lines 'a/b': fail", "elec.nc: lines 'a/b': fail"),
        (r"cannot read 'C:\Users\Ana Lopez\own.py'", "cannot read 'own.py'"),
        ("/tmp/a.nc is cut short. See docs/cli.md", "a.nc is cut short. See docs/cli.md"),
        ("base / ac costs 5 EUR/MWh, from https://example.org/a/b.nc", None),
    ],
)
def test_only_the_folders_of_absolute_paths_go(text, shown):
    assert without_folders(text) == (shown or text)
