"""The list of the files of observations. A reader takes no lock.

catalogue.json.gz      every arrival and retraction; replacing it is what commits a change
raw/<sha256>.gz        the files as they arrived, once unpacked
rows/<sha256>.parquet  what was read from each, so that no later parser can alter the past
packs/<first day>      copies of many files of rows in one, which only save requests
"""

import gzip
import json
import zlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from rhocube.errors import StorageError
from rhocube.settings import Settings
from rhocube.settings.showing import without_secrets
from rhocube.storage.folders import Folder, open_root
from rhocube.storage.indices import raw
from rhocube.storage.indices.raw import Vintage
from rhocube.storage.indices.store import Version

CATALOGUE = "catalogue.json.gz"
FORMAT = 2
ELEMENT_SETS = "element sets"
MEASURED = "measured density"


@dataclass(frozen=True)
class HeldFile:
    """One arrival of a file. `first` and `last` are the times of its observations."""

    sha256: str
    origin: str
    kind: str
    count: int
    rows_sha256: str
    """Of what was read from it, which differs if it is read again with other options."""
    first: np.datetime64
    last: np.datetime64
    arrived: np.datetime64
    retracted: np.datetime64 | None = None
    options: str | None = None
    """How it was read, as JSON. Format 1 recorded neither this nor `parts`."""
    parts: tuple[tuple[int, str], ...] = ()
    """The number of each period in which it has rows, and a digest of those rows."""

    @property
    def vintage(self) -> Vintage:
        """As the index store describes a raw file. It counts as issued at its last observation."""
        issued, key = str(self.last.astype("M8[s]")), raw.key_of(self.sha256)
        retracted = None if self.retracted is None else str(self.retracted)
        arrived = str(self.arrived)
        return Vintage(arrived, self.kind, issued, self.origin, self.sha256, key, None, retracted)


@dataclass(frozen=True)
class Catalogue:
    files: tuple[HeldFile, ...] = ()
    objects: frozenset[str] = frozenset()
    """The catalogue numbers in the files that are in force."""

    @property
    def in_force(self) -> list[HeldFile]:
        return [file for file in self.files if file.retracted is None]

    @property
    def changed(self) -> np.datetime64 | None:
        times = (file.arrived if file.retracted is None else file.retracted for file in self.files)
        return max(times, default=None)

    def encode(self) -> bytes:
        files = [vars(file) | {"origin": without_secrets(file.origin)} for file in self.files]
        fields = {"format": FORMAT, "objects": sorted(self.objects), "files": files}
        return gzip.compress(json.dumps(fields, default=str).encode(), compresslevel=6, mtime=0)


def observation_folder(settings: Settings) -> Folder:
    return open_root(settings).child("observations")


def cached_catalogue(folder: Folder) -> Catalogue:
    version = Version.of(folder, CATALOGUE)
    return _cached(version) if version.stamp else read_catalogue(folder)


def read_catalogue(folder: Folder) -> Catalogue:
    """An empty one if there is no store."""
    where = folder.locate(CATALOGUE)
    # A catalogue is written before the first raw file, so files without one mean that it is lost.
    if not folder.stamp(CATALOGUE) and not raw.kept_keys(folder):
        return Catalogue()
    content = folder.read(CATALOGUE)
    if content is None:
        raise StorageError(f"{where} is missing; restore it from a backup")
    try:
        fields = json.loads(gzip.decompress(content))
        if fields["format"] > FORMAT:
            raise StorageError(
                f"{where} has format {fields['format']}, and this release reads up to {FORMAT}; "
                "upgrade rhocube"
            )
        return Catalogue(tuple(map(_file, fields["files"])), frozenset(fields["objects"]))
    except (OSError, EOFError, zlib.error, ValueError, TypeError, LookupError) as error:
        raise StorageError(f"{where} is damaged ({error}); restore it from a backup") from None


@lru_cache(maxsize=2)
def _cached(version: Version) -> Catalogue:
    return read_catalogue(version.folder)


def _file(fields: dict[str, Any]) -> HeldFile:
    for name in ("first", "last", "arrived", "retracted"):
        fields[name] = fields[name] and np.datetime64(fields[name], "us")
    fields["origin"] = without_secrets(fields["origin"])
    fields["parts"] = tuple(map(tuple, fields.get("parts", ())))
    return HeldFile(**fields)
