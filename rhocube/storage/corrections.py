"""Keeps blocks of the assimilated correction in `<root>/assimilation/<options>/<first day>`.

They only save time: whatever is missing, stale or damaged can be computed again.
"""

import hashlib
import io
from contextlib import AbstractContextManager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import StorageError
from rhocube.storage.folders import Folder
from rhocube.storage.folders.base import STAGING
from rhocube.storage.indices.writer import LOCK_WAIT_SECONDS

Arrays = dict[str, NDArray[Any]]

_SEAL_BYTES = 32


class BlockStore:
    """A file is a seal, then NumPy's `.npz`. The seal is a SHA-256 of the inputs and the rest."""

    def __init__(self, root: Folder, options_digest: str) -> None:
        self._folder, self._prefix = root.child("assimilation"), options_digest

    def locate(self) -> str:
        return self._folder.locate(self._prefix)

    def read(self, name: str, inputs: bytes) -> Arrays | None:
        """None unless the block is whole, and was made from these very inputs."""
        with suppress(StorageError):
            content = self._folder.read(f"{self._prefix}/{name}") or b""
            seal, packed = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
            if seal == hashlib.sha256(inputs + packed).digest():
                return dict(np.load(io.BytesIO(packed)))
        return None

    def write(self, name: str, inputs: bytes, arrays: dict[str, Any]) -> None:
        """In one step, so readers need no lock."""
        np.savez_compressed(stream := io.BytesIO(), **arrays)
        packed = stream.getvalue()
        seal = hashlib.sha256(inputs + packed).digest()
        self._folder.write(f"{self._prefix}/{name}", seal + packed)

    def names(self) -> set[str]:
        return set(self._folder.names(self._prefix))

    def remove(self, name: str) -> None:
        self._folder.delete(f"{self._prefix}/{name}")

    def has_leftovers(self) -> bool:
        """Whether a run is writing, or was killed while it wrote."""
        return bool(self._folder.names(STAGING))

    def locked(self) -> AbstractContextManager[None]:
        """Wait for a run that is writing, and clear what a killed one left."""
        return self._folder.locked(LOCK_WAIT_SECONDS)
