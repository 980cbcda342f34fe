from pathlib import Path

import pytest

NETWORKS = Path(__file__).resolve().parents[2] / "shared" / "networks"


@pytest.fixture(scope="session")
def real_networks():
    """The folder of other people's networks, which is not part of the project."""
    if not NETWORKS.is_dir():
        pytest.skip("no folder of real networks beside the project")
    return NETWORKS
