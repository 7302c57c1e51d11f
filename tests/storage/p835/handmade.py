"""Annex 3 files laid out from the Recommendation's byte formula, with none of rhocube's code.

Every value has a closed form, so a test can say what belongs at any grid point.
"""

import json
import zipfile
from functools import lru_cache

import numpy as np

FILES = {"height": "Z.bin", "temperature": "T.bin", "pressure": "P.bin", "vapour_density": "WV.bin"}
DRY_FROM_LEVEL = 100


def ground_km(latitude, longitude):
    tibet = (abs(latitude - 33) < 8) & (abs(longitude - 88) < 13)
    hills = 0.25 * np.cos(np.radians(latitude)) * (1 + np.sin(np.radians(3 * longitude)))
    andes = (abs(latitude + 20) < 5) & (abs(longitude + 68) < 5)
    return np.select([latitude <= -80, tibet, andes], [2.8, 5.0, 3.7], hills)


def warmth_k(latitude, longitude, period):
    return period + latitude / 10 + 4 * np.cos(np.radians(latitude)) * np.sin(np.radians(longitude))


def profiles(latitude, longitude, period=0):
    """The four quantities with level last, surface first."""
    latitude, longitude = (x[..., None] for x in np.broadcast_arrays(latitude, longitude))
    ground, level = ground_km(latitude, longitude), np.arange(138)
    height = ground + (80 - ground) * (level / 137) ** 2
    return {
        "height": height,
        "temperature": 280 - height + warmth_k(latitude, longitude, period),
        "pressure": (1000 + latitude / 9) * np.exp(-height / 7),
        "vapour_density": 10 * np.exp(-height / 2) * (level < DRY_FROM_LEVEL),
    }


def axes(step):
    return np.arange(-90, 90 + step, step), np.arange(-180, 180 + step, step)


def expected(name, step, period=0):
    """Over (level, latitude, longitude)."""
    return np.moveaxis(_whole_world(step, period)[name], -1, 0).astype("f4")


@lru_cache(maxsize=2)
def _whole_world(step, period):
    latitude, longitude = axes(step)
    return profiles(latitude[:, None], longitude, period)


def write_part(folder, step=10, period=0, *, change=lambda name, values: values, dtype="<f4"):
    """`change` takes and gives parameter(ilevel, ilat, ilon), whose level 1 is the top."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, file in FILES.items():
        values = change(name, expected(name, step, period)[::-1])
        (folder / file).write_bytes(values.astype(dtype).tobytes(order="F"))
    (folder / "SYNTHETIC.json").write_text(json.dumps({"step_degrees": step}))
    return folder


def write_sparse_full_size_part(folder, meridians):
    """Official sizes and no marker. All but these meridians are holes, which take no disk."""
    folder.mkdir()
    for name, file in FILES.items():
        with (folder / file).open("wb") as stream:
            stream.truncate(573_506_472)
            for longitude in meridians:
                ilon = round((longitude + 180) / 0.25) + 1
                stream.seek(4 * 138 * 721 * (ilon - 1))
                values = profiles(axes(0.25)[0], longitude)[name]
                stream.write(values[:, ::-1].astype("<f4").tobytes())
    return folder


def zip_folder(folder, path, rename=str, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression, compresslevel=1) as archive:
        for file in sorted(folder.iterdir()):
            archive.writestr(rename(file.name), file.read_bytes())
    return path
