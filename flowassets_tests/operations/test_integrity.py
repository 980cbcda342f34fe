"""Files that changed on disk, disks that cannot be written, and output that is redirected."""

import errno
import os
import shutil
import subprocess
import sys

import pytest

from flowassets.pipeline import progress
from flowassets.results import Partition, Stage
from flowassets.results.scratch import ScratchFolder
from flowassets_tests.operations.project import MODELS, changed, cost

SLOW_FUNCTION = """
import time

def wait():
    time.sleep(0.5)

def extra_functionality(n, snapshots):
    wait()
"""


def overwrite(file, size=4096):
    """In place, as a failing disk does, so that every hard link has the damage."""
    with file.open("r+b") as content:
        content.seek((file.stat().st_size - size) // 2)
        content.write(b"\x55" * size)


def test_export_names_an_altered_solve_and_the_next_run_makes_it_again(flowassets, solved):
    before, [file] = solved.revisions(), solved.folder.solve_files("base", "transport")
    [shared] = solved.out.glob(".work/unfinished/*/first-solve-of-transport*/**/solve-1.nc")
    overwrite(file)
    overwrite(shared)
    arguments = ["export", solved.root / "plan.nc", "--out", solved.out, "--model"]
    ended = flowassets(*arguments, "transport")
    assert (ended.code, (solved.root / "plan.nc").exists()) == (2, False)
    assert f"{file}: stored result: does not match its checksum" in ended.err
    assert flowassets(*arguments, "lossless").code == 0
    assert "Solved 1 " in flowassets("run", *solved.arguments).out
    assert {model for _, model in changed(before, solved.revisions())} == {"transport"}
    assert solved.folder.verify() == []


@pytest.mark.slow
def test_a_run_verifies_what_it_builds_upon(flowassets, solved):
    overwrite(file := solved.folder.network_file("base"))
    solved.write_study(flow_models=["lossy"])
    ended = flowassets("run", *solved.arguments)
    assert (ended.code, f"{file} does not match its checksum" in ended.err) == (0, True), ended.err
    assert solved.folder.verify() == []
    assert solved.costs()["lossless"] == pytest.approx(cost("lossless"), rel=1e-4)
    assert set(solved.costs()) == {*MODELS, "lossy"}


def test_verify_names_an_altered_file_until_a_sound_copy_is_back(flowassets, solved):
    file = solved.out / Partition(Stage.SOLUTION, "base", "lossless").directory / "dispatch.parquet"
    copy = shutil.copy(file, solved.root)
    overwrite(file, 1)
    assert "damaged" not in flowassets("status", "--out", solved.out).out
    ended = flowassets("status", "--verify", "--out", solved.out)
    assert (ended.code, str(file) in ended.err, ": 1 damaged." in ended.out) == (1, True, True)
    told = " ".join(flowassets("status", *solved.arguments).out.split())
    assert "lossless damaged solves dispatch.parquet does not match its checksum" in told
    shutil.copy(copy, file)
    ended = flowassets("status", *solved.arguments, "--verify")
    assert (ended.code, "none damaged" in ended.out, "would solve nothing" in ended.out) == (0, True, True)


def test_report_says_what_to_do_about_a_read_only_folder(flowassets, solved, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(ScratchFolder, "lock", refuse)
    monkeypatch.setattr(os, "statvfs", lambda _: os.statvfs_result([0] * 8 + [os.ST_RDONLY, 0]))
    ended = flowassets("report", "--out", solved.out)
    assert (ended.code, f"The disk of {solved.out} is read-only." in ended.err) == (1, True), ended.err


@pytest.mark.slow
def test_a_run_says_where_it_is_in_a_slow_function_of_the_users(flowassets, solved, monkeypatch):
    monkeypatch.setattr(progress, "USER_CODE_SECONDS", 0.1)
    (solved.root / "slow.py").write_text(SLOW_FUNCTION)
    solved.write_study(flow_models=["transport"], extra_functionality="slow.py")
    ended = flowassets("run", *solved.arguments)
    assert "base / transport: extra_functionality has run for 0 s, now at slow.py line 5" in ended.err


def test_redirected_output_is_utf_8_whatever_the_code_page(first_run):
    query = ["sql", "SELECT 'Łódź' AS bus", "--format", "csv", "--out", first_run[0].out]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ended = subprocess.run([sys.executable, "-m", "flowassets", *query], env=environment, capture_output=True)
    assert ended.stdout.decode("utf-8").split() == ["bus", "Łódź"], ended.stderr
