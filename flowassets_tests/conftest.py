import gc
import os
from pathlib import Path

import pytest

# Otherwise PyPSA looks online for a newer release each time an oracle opens a file.
os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"
# Commands work in their own process, where PyPSA is loaded already. The tests of workers set this themselves.
os.environ["FLOWASSETS_WORKERS"] = "0"

NETWORKS = Path(__file__).resolve().parents[2] / "shared" / "networks"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_networks" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Every solve ends in a garbage collection, which need not look at the libraries each time."""
    gc.freeze()


@pytest.fixture(scope="session")
def real_networks():
    """The folder of other people's networks, which is not part of the project."""
    if not NETWORKS.is_dir():
        pytest.skip("no folder of real networks beside the project")
    return NETWORKS
