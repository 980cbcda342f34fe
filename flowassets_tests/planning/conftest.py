import pytest

from flowassets_tests import networks
from flowassets_tests.planning.solving import Plans


@pytest.fixture(scope="session")
def meshed():
    return Plans(networks.meshed(), iteration={"max_solves": 2})
