"""`rhocube decay`: lifetimes and re-entry dates."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from rhocube.cli.body_flags import body_from_flags, numbers_in
from rhocube.cli.body_flags import panel_flag as _flag
from rhocube.cli.outputs import check_outputs, say_written
from rhocube.errors import InputError, holding_warnings

if TYPE_CHECKING:
    import pandas as pd

    from rhocube.api.decay.orbit import Orbit
    from rhocube.formats.orbits.screening import Refused
    from rhocube.model.decay.history import History

_SETS, _ORBIT, _BODY, _FUTURE = "From element sets", "From a design or a state", "Body", "Future"
_COLUMNS: dict[str, Any] = {
    "number": "string",
    "name": "string",
    "start": "M8[s]",
    "perigee_km": float,
    "apogee_km": float,
    "ballistic_coefficient": float,
    "uncertainty": float,
    "reentry": "M8[s]",
    "earliest": "M8[s]",
    "latest": "M8[s]",
    "status": "string",
    "reason": "string",
}


@app.command(rich_help_panel=ANALYSE)
def decay(
    files: Annotated[
        list[Path] | None, typer.Argument(help="TLE or OMM files or tables, or folders.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .csv or .parquet file: the track, or a row for each object."
        ),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="A .png, .svg or .pdf of the decay.")] = None,
    satellite: Annotated[str | None, _flag(_SETS, "Name, catalogue number or designator.")] = None,
    start: Annotated[str | None, _flag(_SETS, "Fit B to the sets from this time.")] = None,
    end: Annotated[str | None, _flag(_SETS, "Use no set after this day or time.")] = None,
    fit_output: Annotated[
        Path | None, _flag(_SETS, "A .csv or .parquet file: the observed and modelled falls.")
    ] = None,
    time: Annotated[str | None, _flag(_ORBIT, "Of the orbit, in UTC.", "--date", "--time")] = None,
    altitude: Annotated[float | None, _flag(_ORBIT, "Of a circular orbit, km.")] = None,
    perigee: Annotated[float | None, _flag(_ORBIT, "Height, km.")] = None,
    apogee: Annotated[float | None, _flag(_ORBIT, "Height, km.")] = None,
    inclination: Annotated[float | None, _flag(_ORBIT, "Degrees.")] = None,
    node: Annotated[
        float | None, _flag(_ORBIT, "The ascending node's right ascension, degrees. Default: 0.")
    ] = None,
    argument_of_perigee: Annotated[float | None, _flag(_ORBIT, "Degrees; else 0.")] = None,
    position: Annotated[str | None, _flag(_ORBIT, "km.", metavar="X,Y,Z")] = None,
    velocity: Annotated[str | None, _flag(_ORBIT, "km/s.", metavar="X,Y,Z")] = None,
    frame: Annotated[str | None, _flag(_ORBIT, "GCRF (assumed), TEME, TOD, MOD or ITRF.")] = None,
    ballistic_coefficient: Annotated[
        float | None, _flag(_BODY, "Cd A / (2 m) in m2/kg. Default: fitted to the element sets.")
    ] = None,
    mass: Annotated[float | None, _flag(_BODY, "kg; with --area or --shape.")] = None,
    area: Annotated[float | None, _flag(_BODY, "The mean cross-section, m2.")] = None,
    drag_coefficient: Annotated[float | None, _flag(_BODY, "With --area; else 2.2.")] = None,
    shape: Annotated[
        str | None, _flag(_BODY, "A shape or file as for `rhocube drag`. It tumbles.")
    ] = None,
    radius: Annotated[float | None, _flag(_BODY, "Of a round shape, m.")] = None,
    length: Annotated[float | None, _flag(_BODY, "Length of a cylinder or cone, m.")] = None,
    size: Annotated[str | None, _flag(_BODY, "The sides of a box or plate, m.")] = None,
    unit: Annotated[str | None, _flag(_BODY, "Of a mesh; else m.")] = None,
    indices_until: Annotated[
        str | None, _flag(_FUTURE, "Hide all later indices and element sets, for a hindcast.")
    ] = None,
    members: Annotated[int | None, _flag(_FUTURE, "Runs in the ensemble; 0 gives no band.")] = None,
    seed: Annotated[int | None, _flag(_FUTURE, "Of the ensemble.")] = None,
    max_years: Annotated[float | None, _flag(_FUTURE, "How long to follow the orbit.")] = None,
    f107: Annotated[float | None, _flag(_FUTURE, "A constant F10.7.")] = None,
    f81: Annotated[float | None, _flag(_FUTURE, "A constant 81-day mean.")] = None,
    kp: Annotated[float | None, _flag(_FUTURE, "A constant Kp.")] = None,
    ap: Annotated[float | None, _flag(_FUTURE, "A constant ap, for Kp.")] = None,
    scenario: Annotated[Path | None, _flag(_FUTURE, "A table of your own indices.")] = None,
    model: ModelFlag = None,
    as_of: AsOfFlag = None,
    root: RootFlag = None,
    assignments: SetFlag = None,
) -> None:
    """The lifetime and re-entry date of a satellite, a design or a catalogue."""
    from rhocube.api.decay.predict import predict_decay
    from rhocube.formats.orbits.histories import read_objects
    from rhocube.formats.tables import write_table

    settings = settings_from_flags(assignments, root=root, model=model, scenario=scenario)
    check_outputs(files or [], plot, output, fit_output)
    if shape is None and _given(radius=radius, length=length, size=size, unit=unit):
        raise InputError("--radius, --length, --size and --unit go with --shape")
    options = settings.evaluation_keywords | _given(
        ballistic_coefficient=ballistic_coefficient,
        mass_kg=mass,
        area_m2=area,
        drag_coefficient=drag_coefficient,
        shape=None if shape is None else body_from_flags(shape, unit, radius, length, size),
        **_given(start=start, end=end, indices_until=indices_until, as_of=as_of, root=settings),
        **_given(members=members, seed=seed, max_years=max_years),
        **_given(f107=f107, f81=f81, kp=kp, ap=ap),
    )
    design = _given(altitude=altitude, perigee=perigee, apogee=apogee, inclination=inclination)
    design |= _given(node=node, argument_of_perigee=argument_of_perigee)
    state = _given(position=position, velocity=velocity, frame=frame)

    if not files:
        prediction = predict_decay(_orbit(time, design, state), satellite=satellite, **options)
    elif design or state or time:
        raise InputError("give element sets, or a design or a state with its --date, not both")
    else:
        histories, refused = read_objects(files[0] if len(files) == 1 else files, satellite)
        if len(histories) + len(refused) > 1:
            if plot or fit_output:
                raise InputError("--plot and --fit-output take one object; choose with --satellite")
            write_table([_catalogue(histories, refused, options)], output)
            say_written(output)
            return
        prediction = predict_decay(histories[0], **options)

    if fit_output and prediction.fit is None:
        raise InputError("B was given, so there is no fit for --fit-output")
    print(*filter(None, (prediction.fit and prediction.fit.summary(), prediction)), sep="\n")
    if output:
        write_table([prediction.track], output)
    if fit_output and prediction.fit:
        prediction.fit.rows.attrs.update(prediction.fit.attrs)
        write_table([prediction.fit.rows], fit_output)
    if plot:
        from rhocube.plots import plot_decay
        from rhocube.plots.style import new_figure, save

        figure = new_figure(8, 4.5)
        plot_decay(prediction, ax=figure.subplots(), provenance=True)
        save(figure, plot)
    say_written(output, fit_output, plot)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _orbit(time: str | None, design: dict[str, float], state: dict[str, str]) -> "Orbit":
    from rhocube.api.decay.orbit import Orbit

    if time and not design and {"position", "velocity"} <= state.keys():
        place, motion = (numbers_in(f"--{x}", state[x]) or [] for x in ("position", "velocity"))
        return Orbit.from_state(time, place, motion, state.get("frame", "GCRF"))
    heights = [design[x] for x in ("altitude", "altitude", "perigee", "apogee") if x in design]
    if time and not state and len(heights) == 2 and "inclination" in design:
        angles = design.get("node", 0), design.get("argument_of_perigee", 0)
        return Orbit(heights[0], heights[1], design["inclination"], time, *angles)
    raise InputError(
        "give a file of element sets; or --date and --inclination, with --altitude or with "
        "--perigee and --apogee; or --time, --position and --velocity"
    )


def _catalogue(
    histories: "list[History]", refused: "list[Refused]", options: dict[str, Any]
) -> "pd.DataFrame":
    """A row for each object. `reason` says why it was refused, or why its result is doubtful."""
    import pandas as pd

    from rhocube.api.decay.predict import predict_decay
    from rhocube.flows.progress import show_progress
    from rhocube.formats.orbits.histories import in_number_order

    rows, attrs = [], {}
    with show_progress("Objects", len(histories)) as advance:
        for history in histories:
            row: dict[str, Any] = {"number": history.number, "name": history.name}
            try:
                with holding_warnings() as doubts:
                    found = predict_decay(history, **options)
            except InputError as error:
                row |= {"status": "refused", "reason": str(error)}
            else:
                row |= dict(found.track.iloc[0]) | vars(found)
                row["uncertainty"] = found.fit.uncertainty if found.fit else None
                row["status"] = "outlives the limit" if pd.isna(found.reentry) else "re-enters"
                row["reason"], attrs = "; ".join([*doubts, *found.notes]), found.attrs
            rows.append({name: row.get(name) for name in _COLUMNS})
            advance(1)
    if not attrs and len(rows) > 1 and len({row["reason"] for row in rows}) == 1:
        raise InputError(rows[0]["reason"])  # the fault is in a flag, not in an object
    rows += [each._asdict() | {"status": "refused"} for each in refused]
    rows.sort(key=lambda row: in_number_order(str(row["number"])))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    table.attrs.update(attrs)
    return table
