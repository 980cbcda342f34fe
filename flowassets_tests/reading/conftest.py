import pytest

from flowassets.grid.editing import editable_copy
from flowassets_tests.reading.samples import system


@pytest.fixture(scope="session")
def original():
    return system()


@pytest.fixture
def n(original):
    """The sample system, to be changed at will."""
    return editable_copy(original)
