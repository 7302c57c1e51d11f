"""Checks every file of the store of observations. Like any reader, it takes no lock."""

from rhocube.errors import StorageError
from rhocube.storage.folders import Folder
from rhocube.storage.indices import raw
from rhocube.storage.indices.verification import StoreFindings
from rhocube.storage.observations.catalogue import HeldFile, read_catalogue
from rhocube.storage.observations.rows import read_rows


def verify_observations(folder: Folder) -> StoreFindings | None:
    """None if there is no store."""
    try:
        catalogue = read_catalogue(folder)
    except StorageError as error:
        return StoreFindings([str(error)])
    problems = [problem for file in catalogue.in_force if (problem := damage(folder, file))]
    return StoreFindings(problems, raw_files=len(catalogue.in_force)) if catalogue.files else None


def damage(folder: Folder, file: HeldFile) -> str | None:
    try:
        read_rows(folder, file)
    except StorageError as error:
        return str(error)
    try:
        raw.unpack(folder, file.vintage)
    except StorageError as error:
        return f"{error}; restore it from a backup, or ingest {file.origin} again"
    return None
