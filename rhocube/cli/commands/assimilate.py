"""`rhocube assimilate`."""

from pathlib import Path
from typing import Annotated

import typer

from rhocube.cli.app import MAKE, AsOfFlag, RootFlag, SetFlag, app, overrides_from_flags
from rhocube.cli.outputs import check_outputs, say_written
from rhocube.cli.running import run_flow
from rhocube.errors import InputError

_FLOWS = "rhocube.flows.assimilate"


@app.command(rich_help_panel=MAKE)
def assimilate(
    start: Annotated[
        str | None, typer.Option(help="First day. Default: the first observed.")
    ] = None,
    end: Annotated[str | None, typer.Option(help="Last day, month or year, included.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv or .parquet of the correction.")
    ] = None,
    residuals: Annotated[
        Path | None, typer.Option(help="A .csv or .parquet of each object's spans.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="A .png, .svg or .pdf of the correction and the spans.")
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Run a synthetic experiment in <root>/example.")
    ] = False,
    as_of: AsOfFlag = None,
    root: RootFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Estimate the correction of gost2004-assimilated from the ingested observations."""
    from rhocube.api.evaluation.models import build_model
    from rhocube.formats.spans import span_of_days
    from rhocube.formats.tables import write_table
    from rhocube.formats.times import to_moment
    from rhocube.model.names import ASSIMILATED
    from rhocube.settings import load_settings

    overrides = overrides_from_flags(assignments, root=root)
    build_model(load_settings(**overrides | {"model": ASSIMILATED}).model_options)
    check_outputs([], plot, output, residuals)
    if example and (start or end or as_of):
        raise InputError("--example has its own days; leave out --start, --end and --as-of")
    first, last = span_of_days(start, end)
    if example:
        result = run_flow(_FLOWS, "example", settings=overrides)
    else:
        result = run_flow(
            _FLOWS,
            "assimilate",
            start=first,
            end=last,
            as_of=None if as_of is None else to_moment(as_of),
            settings=overrides,
        )
    for table, path in ((result.correction, output), (result.residuals, residuals)):
        if path:
            write_table([table], path)
    if plot:
        from rhocube.examples.twin import known_error
        from rhocube.plots import plot_assimilation
        from rhocube.plots.style import new_figure, save

        known = known_error if example else None
        save(plot_assimilation(result, new_figure(8, 7.5), known=known), plot)
    say_written(output, residuals, plot)
