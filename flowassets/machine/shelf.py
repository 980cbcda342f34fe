"""Put large values into a temporary file while a solve needs their memory."""

import logging
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Generic, TypeVar

import numpy as np

logger = logging.getLogger(__name__)

LEAST_BYTES = 8_000_000  # less is not worth a file

Value = TypeVar("Value")


class Shelved(Generic[Value]):
    """A value as it was when it was put away. Without room for a file, that copy stays in memory."""

    def __init__(self, value: Value) -> None:
        arrays: list[pickle.PickleBuffer] = []
        self._pickled = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        self._sizes = [array.raw().nbytes for array in arrays]
        self._file = _written(arrays) if sum(self._sizes) >= LEAST_BYTES else None
        if self._file:
            weakref.finalize(self, self._file.close)
        else:
            self._in_memory = [array.raw().tobytes() for array in arrays]

    def load(self) -> Value:
        """A new copy at each call."""
        if not self._file:
            return pickle.loads(self._pickled, buffers=map(bytearray, self._in_memory))
        self._file.seek(0)
        arrays = [np.empty(size, np.uint8) for size in self._sizes]
        for array in arrays:
            if self._file.readinto(array) < len(array):  # type: ignore[attr-defined]
                raise OSError("A temporary file of the solve was cut short. Run it again.")
        return pickle.loads(self._pickled, buffers=arrays)


@contextmanager
def arrays_shelved(places: Iterable[tuple[object, str]]) -> Iterator[None]:
    """Meanwhile, these attributes of these objects keep their shape and type, but hold only zeros."""
    owners = [(owner, name) for owner, name in places if getattr(owner, name).flags.forc]
    shelved = Shelved([getattr(*place) for place in owners])
    try:
        for owner, name in owners:
            setattr(owner, name, _zeros_like(getattr(owner, name)))
        yield
    finally:
        for (owner, name), array in zip(owners, shelved.load(), strict=True):
            setattr(owner, name, array)


def _zeros_like(array: np.ndarray) -> np.ndarray:
    return np.broadcast_to(np.zeros((), array.dtype), array.shape)


def _written(arrays: list[pickle.PickleBuffer]) -> IO[bytes] | None:
    file = None
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        file.writelines(array.raw() for array in arrays)
        file.flush()
    except OSError as error:
        logger.warning("The solve needs more memory, since it cannot write a temporary file (%s).", error)
        if file:
            with suppress(OSError):
                file.close()
        return None
    return file
