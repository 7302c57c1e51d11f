"""`rhocube p835`: the ERA5 maps of ITU-R P.835-7, Annex 3."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhocube.cli.app import ANALYSE, app
from rhocube.cli.running import run_flow
from rhocube.errors import InputError, warn

if TYPE_CHECKING:
    import xarray as xr

p835 = typer.Typer(help="The lower-atmosphere maps of ITU-R P.835-7.", no_args_is_help=True)
app.add_typer(p835, name="p835", rich_help_panel=ANALYSE)

_PERIOD = "A month, as 1 to 12 or by name, or annual."
_PROFILE_COLUMNS = {
    "altitude": "altitude_km",
    "temperature": "temperature_k",
    "pressure": "pressure_hpa",
    "vapour_density": "vapour_density_g_m3",
    "vapour_pressure": "vapour_pressure_hpa",
    "dry_pressure": "dry_pressure_hpa",
    "density": "density_kg_m3",
}


@p835.command("import")
def import_maps(
    sources: Annotated[list[str], typer.Argument(help="Folders or zips of parts.")],
    target: Annotated[str, typer.Argument(help="The new Zarr store.")],
) -> None:
    """Convert parts to one Zarr store. Run it again to resume."""
    from rhocube.storage.p835.conversion import Conversion

    conversion = Conversion.checked(sources, target)
    run_flow(
        "rhocube.flows.p835",
        "import_p835",
        sources=[str(path) for path in conversion.sources],
        target=str(conversion.target),
    )


@p835.command()
def profile(
    maps: Annotated[str, typer.Argument(help="A folder, a zip or an imported store.")],
    latitude: Annotated[float, typer.Option(help="Degrees north.")],
    longitude: Annotated[float, typer.Option(help="Degrees east.")],
    altitude: Annotated[
        str | None,
        typer.Option(help="km, as FIRST:LAST:STEP or a list. Default: the maps' 138 levels."),
    ] = None,
    period: Annotated[
        str | None, typer.Option(help=f"{_PERIOD} Default: the only part, or the annual one.")
    ] = None,
) -> None:
    """Print a site's profile as CSV."""
    from rhocube.api.atmospheres.p835_maps import open_p835_maps, site_atmosphere, site_levels_km
    from rhocube.formats.tables import write_table
    from rhocube.model.cubes.grid import parse_axis

    part = _chosen_part(open_p835_maps(maps), period, maps)
    levels_km = site_levels_km(part, latitude, longitude)
    altitude_km = levels_km if altitude is None else parse_axis("altitude", altitude)
    air = site_atmosphere(part, latitude, longitude, altitude_km)
    if part.attrs["synthetic"]:
        warn("these maps are synthetic, not ITU data")
    if blank := int(air["pressure"].isnull().sum()):
        span = f"from the ground at {levels_km[0]:.3f} km to {levels_km[-1]:.3f} km"
        warn(f"{blank} of the rows have no values: here the maps reach {span}")
    table = air.to_dataframe().reset_index()[list(_PROFILE_COLUMNS)]
    # The maps hold float32; more digits would be noise.
    write_table([table.rename(columns=_PROFILE_COLUMNS).astype("float32")], None)


@p835.command()
def synthetic(
    folder: Annotated[Path, typer.Argument(help="Where to write; each part gets a folder.")],
    period: Annotated[
        list[str] | None, typer.Option(help=f"{_PERIOD} May be repeated. Default: all 13.")
    ] = None,
    step_degrees: Annotated[
        float, typer.Option(help="The official step is 0.25, at 2.3 GB a part.")
    ] = 5.0,
) -> None:
    """Write invented maps in the same format, to try things without the official files."""
    from rhocube.api.atmospheres.p835_maps import write_synthetic_p835_maps
    from rhocube.storage.p835.format import PERIOD_NAMES

    write_synthetic_p835_maps(folder, periods=period or PERIOD_NAMES, step_degrees=step_degrees)
    print(f"{folder}: synthetic maps, not ITU data")


def _chosen_part(maps: "xr.Dataset", period: str | None, path: str) -> "xr.Dataset":
    from rhocube.api.atmospheres.p835_maps import period_number
    from rhocube.storage.p835.format import ANNUAL

    if period is None and "period" not in maps.dims:
        return maps
    if "period" not in maps.coords:
        raise InputError(f"{path} is one part, and its name gives no period; leave out --period")
    number, held = period_number(period or ANNUAL), maps["period"].values.reshape(-1).tolist()
    if number not in held:
        listed = ", ".join(map(str, held))
        raise InputError(f"{path} has no part {number}; give --period as one of {listed}")
    return maps.sel(period=number) if "period" in maps.dims else maps
