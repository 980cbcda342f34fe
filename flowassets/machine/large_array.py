"""Room for an array that may not fit in memory."""

import logging
import os
import tempfile

import numpy as np

from flowassets.machine.compiled import Floats
from flowassets.machine.free_memory import available_memory_gb

logger = logging.getLogger(__name__)

LEAST_GB = 0.5  # less is not worth a file
MOST_SHARE = 0.8  # of the available memory


def large_array(size: int, real: type[np.floating]) -> Floats:
    """In memory if it fits, or else mapped from a temporary file."""
    needed = int(size) * np.dtype(real).itemsize
    if needed / 1e9 < LEAST_GB or needed / 1e9 <= MOST_SHARE * available_memory_gb():
        return np.empty(size, real)
    folder = tempfile.gettempdir()
    try:
        with tempfile.TemporaryFile() as file:
            if hasattr(os, "posix_fallocate"):  # else a full disk would end the process without a word
                os.posix_fallocate(file.fileno(), 0, needed)
            mapped = np.asarray(np.memmap(file, real, "r+", shape=int(size)))
    except OSError as error:
        shortage = MemoryError(f"{needed / 1e9:.1f} GB do not fit in memory.")
        shortage.add_note(f"A file in {folder} failed too ({error.strerror}). TMPDIR names another folder.")
        raise shortage from error
    logger.warning("Memory is short, so %.1f GB are kept in %s. That slows the solve.", needed / 1e9, folder)
    return mapped
