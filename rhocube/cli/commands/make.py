"""Commands that make products. Each refuses what it can before Prefect is started."""

from pathlib import Path
from typing import Annotated

import typer

from rhocube.cli.app import (
    MAKE,
    AsOfFlag,
    ModelFlag,
    ProductFlag,
    RootFlag,
    SetFlag,
    app,
    overrides_from_flags,
)
from rhocube.cli.running import run_flow
from rhocube.errors import InputError

_GRID = "Grid of a new product"
_AXIS = "as FIRST:LAST:STEP or a comma-separated list"
AltitudeFlag = Annotated[str | None, typer.Option(help=f"km, {_AXIS}.", rich_help_panel=_GRID)]
DegreesFlag = Annotated[str | None, typer.Option(help=f"Degrees, {_AXIS}.", rich_help_panel=_GRID)]
StepFlag = Annotated[int | None, typer.Option(help="Time step.", rich_help_panel=_GRID)]
FirstDayFlag = Annotated[
    str | None,
    typer.Option(help="The earliest day that a new product can hold.", rich_help_panel=_GRID),
]
ScenarioFlag = Annotated[
    Path | None, typer.Option(help="A table of your own indices, for a what-if product.")
]


@app.command(rich_help_panel=MAKE)
def nightly(
    date: Annotated[
        str | None,
        typer.Option(help="Default: today in UTC, or with --offline the last observed day."),
    ] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Ask no provider.")] = False,
    product: ProductFlag = "nightly",
    keep_days: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Then drop the days older than this.")
    ] = None,
    model: ModelFlag = None,
    scenario: ScenarioFlag = None,
    step_minutes: StepFlag = None,
    altitude: AltitudeFlag = None,
    latitude: DegreesFlag = None,
    longitude: DegreesFlag = None,
    root: RootFlag = None,
    assignments: SetFlag = None,
    first_day: FirstDayFlag = None,
) -> None:
    """Ingest, then make a day, three days ahead, missed nights and revised days."""
    from rhocube.formats.times import to_day
    from rhocube.production.planner import Planner
    from rhocube.settings import load_settings

    grid = {"altitude": altitude, "latitude": latitude, "longitude": longitude}
    grid |= {"first_day": first_day}
    overrides = overrides_from_flags(
        assignments, root=root, model=model, scenario=scenario, step_minutes=step_minutes, **grid
    )
    day = None if date is None else to_day(date)
    planner = Planner(load_settings(**overrides), product)
    if day:
        planner.check_start(day)
    parameters = {"date": day, "offline": offline, "product": product, "keep_days": keep_days}
    run_flow("rhocube.flows.nightly", "nightly", planner.rehearse, **parameters, settings=overrides)


@app.command(rich_help_panel=MAKE)
def reanalysis(
    start: Annotated[str, typer.Option(help="First day.")],
    end: Annotated[str, typer.Option(help="Last day, month or year, included.")],
    product: ProductFlag,
    as_of: AsOfFlag = None,
    model: ModelFlag = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler.")] = None,
    workers: Annotated[int | None, typer.Option(help="Batches made at once.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the plan only.")] = False,
    scenario: ScenarioFlag = None,
    step_minutes: StepFlag = None,
    altitude: AltitudeFlag = None,
    latitude: DegreesFlag = None,
    longitude: DegreesFlag = None,
    root: RootFlag = None,
    assignments: SetFlag = None,
    first_day: FirstDayFlag = None,
) -> None:
    """Make any span since 1958. A rerun makes only what is missing or has changed."""
    from rhocube.formats.spans import span_of_days
    from rhocube.formats.times import to_moment
    from rhocube.production.planner import Planner
    from rhocube.settings import load_settings

    grid = {"altitude": altitude, "latitude": latitude, "longitude": longitude}
    grid |= {"first_day": first_day}
    flags = {"root": root, "model": model, "scenario": scenario, "workers": workers}
    overrides = overrides_from_flags(assignments, step_minutes=step_minutes, **flags, **grid)
    span = dict(zip(("start", "end"), span_of_days(start, end), strict=True))
    moment = None if as_of is None else to_moment(as_of)
    planner = Planner(load_settings(**overrides), product, as_of=moment)
    plan = planner.span(**span)
    needed_bytes = plan.needed_bytes(days_in_flight=1)
    if dry_run:
        print(*plan.preview(needed_bytes), sep="\n")
    plan.check_room(needed_bytes)
    if not dry_run:
        parameters = {"product": product, "as_of": moment, "scheduler": scheduler, **span}
        run_flow(
            "rhocube.flows.reanalysis",
            "reanalysis",
            planner.rehearse,
            **parameters,
            settings=overrides,
        )


@app.command(rich_help_panel=MAKE)
def serve(
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="For the web page, unless PREFECT_API_URL is set.")
    ] = 4200,
    root: RootFlag = None,
    assignments: SetFlag = None,
    product: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=MODEL]",
            help="A product to make each night, with the model of a new one; may be repeated. "
            "Default: nightly.",
        ),
    ] = None,
) -> None:
    """Run the nightly and 3-hourly schedules on this machine, until stopped."""
    from rhocube.flows.session import prefect_session
    from rhocube.production.planner import Planner
    from rhocube.settings import load_settings
    from rhocube.storage.folders import open_root

    overrides = overrides_from_flags(assignments, root=root)
    settings = load_settings(**overrides)
    settings.grid.check_storable()
    products = {}
    for name, _, model in (each.partition("=") for each in product or ()):
        if name in products:
            raise InputError(f"--product names {name!r} twice")
        Planner(load_settings(**overrides | ({"model": model} if model else {})), name)
        products[name] = model or None
    with prefect_session("rhocube.flows.serve", lasting_port=port):
        from rhocube.flows.serve import serve_forever

        serve_forever(overrides | {"root": open_root(settings).locate()}, products)
