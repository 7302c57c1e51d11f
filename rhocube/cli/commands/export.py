"""`rhocube export`: part of a product, or of the virtual cube, as one file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rhocube.cli.app import (
    ANALYSE,
    AsOfFlag,
    ModelFlag,
    RootFlag,
    SetFlag,
    app,
    settings_from_flags,
)
from rhocube.cli.product_flags import (
    EndFlag,
    OptionalProductFlag,
    StartFlag,
    VirtualFlag,
    chosen_product,
)

_NODES = "a value, a list, FIRST:LAST:STEP, or FIRST:LAST for all between"
DegreesFlag = Annotated[str | None, typer.Option(help=f"Degrees: {_NODES}.")]


@app.command(rich_help_panel=ANALYSE)
def export(
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .nc, .parquet, .csv or .csv.gz file, instead of stdout."
        ),
    ] = None,
    product: OptionalProductFlag = None,
    virtual: VirtualFlag = False,
    start: StartFlag = None,
    end: EndFlag = None,
    step_minutes: Annotated[int | None, typer.Option(help="Time step.")] = None,
    altitude: Annotated[str | None, typer.Option(help=f"km: {_NODES}.")] = None,
    latitude: DegreesFlag = None,
    longitude: DegreesFlag = None,
    variables: Annotated[
        str | None,
        typer.Option(help="Such as density,f107. Default: all in NetCDF, else density,quality."),
    ] = None,
    model: ModelFlag = None,
    as_of: AsOfFlag = None,
    root: RootFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Write any part of a product, or of the virtual cube, as CF NetCDF, Parquet or CSV."""
    from rhocube.api.products.export import export as write
    from rhocube.api.products.subsets import Subset

    settings = settings_from_flags(assignments, root=root, model=model)
    stored = chosen_product(settings, product, virtual, assignments, model=model, as_of=as_of)
    axes = {"altitude": altitude, "latitude": latitude, "longitude": longitude}
    subset = Subset(start, end, step_minutes, axes)
    dataset = subset.of_product(stored) if stored else subset.of_model(settings, as_of)
    names = None if variables is None else variables.lower().replace(",", " ").split()
    count = write(dataset, output, names)
    if output:
        print(f"wrote {count:,} cells to {output}", file=sys.stderr)
