"""The data root, on a disk or on S3, behind one small interface."""

from pathlib import Path

from rhocube.errors import InputError
from rhocube.settings import Settings
from rhocube.storage.folders.base import Folder
from rhocube.storage.folders.local import LocalFolder

__all__ = ["Folder", "LocalFolder", "open_root"]


def open_root(settings: Settings) -> Folder:
    """The data root. Nothing is created until something is written."""
    if settings.root.startswith("s3://"):
        from rhocube.storage.folders.s3 import S3Folder

        return S3Folder(
            settings.root.removeprefix("s3://").strip("/"),
            settings.s3_endpoint,
            settings.s3_lease_seconds,
        )
    if "://" in settings.root:
        raise InputError(f"the data root {settings.root!r} is neither a folder nor an s3:// URL")
    return LocalFolder(Path(settings.root).expanduser().absolute())
