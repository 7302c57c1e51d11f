"""Reads cells from a product's shards, with less work for each chunk than zarr-python takes."""

import asyncio
import itertools
import math
import os
from collections.abc import Awaitable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zarr.abc.store import ByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync

from rhocube.model.numerics.arrays import Integers
from rhocube.model.numerics.blocks import as_slice
from rhocube.storage.folders import Folder
from rhocube.storage.products.encoding import decode_density, decode_index, index_bytes
from rhocube.storage.products.manifest import ZARR, Manifest, shard_name

# Enough to hide S3's delay and to keep every core busy.
_CHUNKS_AT_ONCE = max(10, min(32, os.cpu_count() or 1))
_FEW_OF_A_MAP = 0.02

_Positions = slice | Integers


class ShardReader:
    """A day without a shard reads as NaN. A damaged shard is a ValueError."""

    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        self._store, self._manifest = folder.zarr_store(ZARR), manifest
        self._chunk_shape = manifest.chunk_shape
        self._chunks_in_shard = np.floor_divide(manifest.shard_shape[:2], manifest.chunks).tolist()

    def read(self, picked: Sequence[Integers]) -> NDArray[np.float32]:
        """The cells at every combination of these positions along the four axes."""
        values = np.empty([axis.size for axis in picked], np.float32)
        sync(self._fill(values, picked))
        return values

    async def _fill(self, values: NDArray[np.float32], picked: Sequence[Integers]) -> None:
        steps, levels = map(_by_chunk, picked[:2], self._manifest.chunks)
        maps, turns = [as_slice(axis) for axis in picked[2:]], asyncio.Semaphore(_CHUNKS_AT_ONCE)
        rows = self._chunks_in_shard[0]
        few = math.prod(values.shape[2:]) <= _FEW_OF_A_MAP * math.prod(self._chunk_shape[2:])

        async def fill_day(day: int, chunks: Iterable[int]) -> None:
            async with turns:
                content = await self._get(
                    day, SuffixByteRequest(index_bytes(math.prod(self._chunks_in_shard)))
                )
            index = None if content is None else decode_index(content, self._chunks_in_shard)
            await _all(fill_chunk(day, index, *pair) for pair in itertools.product(chunks, levels))

        async def fill_chunk(day: int, index: Any, row: int, column: int) -> None:
            target: Any
            target, source = zip(steps[row], levels[column], strict=True)
            if not any(isinstance(part, slice) for part in target):
                target = np.ix_(*target)
            if index is None:
                values[target] = np.nan
                return
            start, size = index[row % rows, column].tolist()
            async with turns:
                content = await self._get(day, RangeByteRequest(start, start + size))
                await asyncio.to_thread(place, content or b"", target, [*source, *maps])

        def place(content: bytes, target: Any, source: list[_Positions]) -> None:
            pick = partial(_pick, self._chunk_shape, source)
            values[target] = decode_density(content, self._manifest.codec, pick, few=few)

        by_day = itertools.groupby(steps, lambda row: row // rows)
        await _all(fill_day(day, list(chunks)) for day, chunks in by_day)

    async def _get(self, day: int, part: ByteRequest) -> bytes | None:
        found = await self._store.get(shard_name(day), default_buffer_prototype(), part)
        return None if found is None else found.to_bytes()


def _by_chunk(positions: Integers, length: int) -> dict[int, tuple[_Positions, _Positions]]:
    """For each chunk along an axis, in order: where its cells go, and where in it they are."""
    chunks, inside = np.divmod(positions, length)
    order = np.argsort(chunks, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1)
    return {int(chunks[group[0]]): (as_slice(group), as_slice(inside[group])) for group in groups}


def _pick(shape: tuple[int, ...], parts: list[_Positions], flat: NDArray[Any]) -> NDArray[Any]:
    cells = flat.reshape(shape)
    for axis, part in reversed(list(enumerate(parts))):
        cells = cells[(slice(None),) * axis + (part,)]
    return cells


async def _all(work: Iterable[Awaitable[None]]) -> None:
    """Nothing is left running when one part fails."""
    for outcome in await asyncio.gather(*work, return_exceptions=True):
        if outcome is not None:
            raise outcome
