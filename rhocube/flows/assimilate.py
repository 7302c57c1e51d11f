"""The flow that estimates the correction from the stored observations, and its example."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
from prefect import flow, get_run_logger

from rhocube.api.assimilation.result import Assimilation, with_provenance
from rhocube.api.evaluation.corrections import assimilator_of
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.examples import path, twin
from rhocube.flows.crashes import watch_for_crashes
from rhocube.flows.making import leave_artifact
from rhocube.flows.reanalysis import reanalysis
from rhocube.ingest.run import ingest_files
from rhocube.model.names import ASSIMILATED
from rhocube.settings import load_settings
from rhocube.storage.folders import open_root
from rhocube.tasks.assimilation import keep_correction
from rhocube.tasks.report import refresh_report

_EXAMPLE_GRID = {
    "step_minutes": 180,
    "altitude": "200:800:100",
    "latitude": "-90:90:15",
    "longitude": "-180:165:15",
}
_EXAMPLE_DAYS = 40


@flow(
    name="rhocube assimilate",
    flow_run_name="assimilate",
    persist_result=False,
    on_running=[watch_for_crashes],
)
def assimilate(
    start: dt.date | None = None,
    end: dt.date | None = None,
    as_of: dt.datetime | None = None,
    settings: dict[str, Any] | None = None,
) -> Assimilation:
    """Bring the correction of gost2004-assimilated up to date with the observations held.

    Args:
        start: The first day. By default, the first that was observed.
        end: The last day, included.
        as_of: Use only the observations and indices held at this time, and store nothing.
        settings: Settings by name, over the environment and rhocube.toml.
    """
    configured = load_settings(**(settings or {}) | {"model": ASSIMILATED})
    evaluation = Evaluation.from_settings(configured, as_of=as_of)
    result = keep_correction(assimilator_of(evaluation.series), start, end)
    get_run_logger().info("\n".join(result.lines()))
    leave_artifact("assimilate", "Assimilation of observed drag", result.lines())
    return with_provenance(result, evaluation.provenance())


@flow(name="rhocube twin experiment", flow_run_name="twin experiment", persist_result=False)
def example(settings: dict[str, Any] | None = None) -> Assimilation:
    """Assimilate the synthetic sets in a data root of their own, and make a product and report."""
    root = open_root(load_settings(**settings or {})).locate("example")
    own = (settings or {}) | _EXAMPLE_GRID | {"root": root, "model": ASSIMILATED}
    own["embedded_correction"] = False  # the real thermosphere is not that of these objects
    configured = load_settings(**own)
    ingest_files(configured, [path(twin.FILE)])
    result = assimilate(settings=own)
    last_day = dt.date.fromisoformat(str(twin.FIRST_DAY + twin.DAYS - 1))
    reanalysis(last_day - dt.timedelta(_EXAMPLE_DAYS - 1), last_day, twin.PRODUCT, settings=own)
    report, trouble = refresh_report(configured, twin.PRODUCT)

    observed = result.correction.query("objects > 0 and scale_is_fixed")
    known = twin.known_error(observed["time"])
    before, after = (np.sqrt(np.mean(x**2)) for x in (known, known - observed["correction"]))
    notes = (
        "These objects are SYNTHETIC, and were flown through a known error. Once the scale is "
        f"fixed, that error has an RMS of {before:.3f}, and the correction leaves {after:.3f}.",
        f"Report: {report}" if report else trouble[0],
        f"Open with: import rhocube; ds = rhocube.open_product({twin.PRODUCT!r}, root={root!r})",
    )
    return replace(result, notes=(*result.notes, *notes))
