import shutil
import tarfile
from pathlib import Path

import pytest

from flowassets.results import ResultsFolder
from flowassets_tests.results import handmade


@pytest.fixture(scope="session")
def network():
    return handmade.network()


@pytest.fixture(scope="session")
def solves(network):
    """Two solves of the hand-made plan. The second is the one that tests total by hand."""
    return [handmade.solved(network, 1, scale=2), handmade.solved(network, 2)]


@pytest.fixture(scope="session")
def stored(tmp_path_factory, network, solves):
    """The scenario "base", for reading only. In "lossy", AC flow fails in the second snapshot."""
    folder = ResultsFolder.create(tmp_path_factory.mktemp("stored"))
    handmade.store_network(folder, "base", network)
    handmade.store_plan(folder, "base", "lossy", solves[:1], failed=[1])
    handmade.store_plan(folder, "base", "iterative_lossy", solves)
    return folder


@pytest.fixture
def folder(stored, tmp_path):
    """A copy of `stored` to change."""
    return ResultsFolder(shutil.copytree(stored.path, tmp_path / "results"))


@pytest.fixture
def format_1(tmp_path):
    """The path of a folder that the first release wrote."""
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "results"
