"""Kernels are compiled once, wherever the package lies."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from flowassets.machine.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


@pytest.fixture
def read_only_program(tmp_path):
    # A file in the cache folder's place stops even root, whom permissions do not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "program.py").write_text(PROGRAM)
    return tmp_path / "program.py"


def result_and_cache_hits(program, user_cache):
    environment = os.environ | {"XDG_CACHE_HOME": str(user_cache), "NUMBA_CACHE_DIR": ""}
    return subprocess.check_output([sys.executable, program], env=environment, text=True).split()


def test_a_read_only_package_caches_in_the_users_folder(read_only_program, tmp_path):
    assert result_and_cache_hits(read_only_program, tmp_path / "cache") == ["42", "0"]
    assert result_and_cache_hits(read_only_program, tmp_path / "cache") == ["42", "1"]


def test_kernels_run_where_nothing_is_writable(read_only_program, tmp_path):
    assert result_and_cache_hits(read_only_program, tmp_path / "__pycache__") == ["42", "0"]
