"""`xarray.open_dataset(path, engine="p835")`. xarray imports this for every dataset it opens."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint


class P835Backend(BackendEntrypoint):
    """The maps of ITU-R P.835-7, Annex 3, as `rhocube.open_p835_maps` opens them."""

    description = "ITU-R P.835-7 Annex 3 maps (P.bin, T.bin, WV.bin, Z.bin)"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        from rhocube.storage.p835.dataset import lazy_dataset

        maps = lazy_dataset(filename_or_obj)
        return maps.drop_vars(drop_variables or [], errors="ignore")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Claim only a folder that plainly holds the four files; anything else names the engine."""
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        try:
            names = {entry.name.lower() for entry in Path(filename_or_obj).iterdir()}
        except (OSError, ValueError):
            return False
        return names >= {"p.bin", "t.bin", "wv.bin", "z.bin"}
