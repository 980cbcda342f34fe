"""End a process when its parent has ended.

A thread of its own could not do that, since a long call into C may never give up the interpreter's lock.
So a small process watches both.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

POLL_SECONDS = 0.25


def end_with(parent_id: int) -> None:
    """Have this process killed once that one is gone, however it ended."""
    subprocess.Popen(
        [sys.executable, "-P", __file__, str(parent_id), str(os.getpid())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _watch(parent_id: int, child_id: int) -> None:
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(child_id)
        with suppress(psutil.NoSuchProcess):
            both = (psutil.Process(parent_id), child)
            while all(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in both):
                time.sleep(POLL_SECONDS)
        child.kill()


if __name__ == "__main__":
    _watch(*map(int, sys.argv[1:]))
