"""What a large solve keeps in temporary files changes its memory, and none of its numbers."""

import errno
import tempfile
import tracemalloc

import numpy as np
import pytest
from linopy.testing import assert_model_equal

from flowassets import planning, solver
from flowassets.grid.normalise import normalise
from flowassets.machine import shelf
from flowassets.solver import program
from flowassets.study import Scenario
from flowassets_tests.planning.ac_networks import random_meshed
from flowassets_tests.solver.programs import expansion_model


def take_all_as_large(monkeypatch):
    monkeypatch.setattr(shelf, "LEAST_BYTES", 1)
    monkeypatch.setattr(program, "LARGE_MODEL", 0)


def fill_the_disk(monkeypatch):
    def no_room():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", no_room)


@pytest.mark.parametrize("size", [10, 2_000_000])
def test_each_load_is_a_new_copy_of_the_value_as_it_was(size):
    numbers, table = np.arange(size, dtype=float), np.asfortranarray(np.eye(2, 3, dtype=np.int16))
    shelved = shelf.Shelved({"numbers": numbers, "table": table, "name": "wind"})
    numbers[:] = 0
    shelved.load()["numbers"][:] = -1
    loaded = shelved.load()
    np.testing.assert_array_equal(loaded["numbers"], np.arange(size))
    np.testing.assert_array_equal(loaded["table"], table, strict=True)
    assert loaded["name"] == "wind"


def test_a_model_gives_up_its_memory_and_comes_back_after_an_error(monkeypatch):
    take_all_as_large(monkeypatch)
    expected = expansion_model(hours=2000, sites=10)
    tracemalloc.start()
    try:
        model = expansion_model(hours=2000, sites=10)
        whole = tracemalloc.get_traced_memory()[0]
        with pytest.raises(KeyboardInterrupt), program.put_away([model]):
            left = tracemalloc.get_traced_memory()[0]
            raise KeyboardInterrupt
    finally:
        tracemalloc.stop()
    assert left < 0.2 * whole
    assert_model_equal(model, expected)


def test_without_room_for_files_the_solve_goes_on_in_memory(monkeypatch, caplog):
    expected = solver.solve(expansion_model()).objective
    take_all_as_large(monkeypatch)
    fill_the_disk(monkeypatch)
    assert solver.solve(expansion_model()).objective == expected
    assert "cannot write a temporary file" in caplog.text


@pytest.mark.parametrize(
    ("flow_model", "settings"),
    [
        ("iterative_lossy", {}),
        ("ac", {"security": {"n_minus_1": True}, "grid": {"whole_circuits": True}}),
    ],
)
def test_a_plan_of_several_solves_is_the_same_to_the_bit(monkeypatch, flow_model, settings):
    def results():
        *_, n = planning.plan(normalise(random_meshed(1)), flow_model, Scenario(**settings))
        return [n.lines.s_nom_opt, n.generators_t.p, n.buses_t.marginal_price]

    expected = results()
    take_all_as_large(monkeypatch)
    for found, as_before in zip(results(), expected, strict=True):
        assert found.equals(as_before)
