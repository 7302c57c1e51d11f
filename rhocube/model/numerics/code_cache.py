"""Numba's cache of compiled code, in which a file that cannot be used is only a miss."""

import pickle
import zlib
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class CheckedCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles:
    """Each entry carries a checksum and its own key, since wrong machine code would be run."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            checksum, content = self._files.load(key)
            if zlib.crc32(content) == checksum:
                *made_for, code = pickle.loads(content)
                if made_for == [numba.__version__, key]:
                    return code
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((numba.__version__, key, code))
        entry = zlib.crc32(content), content
        try:
            self._files.save(key, entry)
        except Exception:  # saving reads the index first, and that may be the damaged file
            self.flush()
            self._files.save(key, entry)
