"""The ingest flow, which keeps the indices fresh between nights."""

import datetime as dt
from typing import Any

from prefect import flow, get_run_logger

from rhocube.errors import RhocubeError
from rhocube.flows.crashes import watch_for_crashes
from rhocube.flows.making import leave_artifact
from rhocube.formats.times import today
from rhocube.ingest.run import IngestReport
from rhocube.production.summary import staleness
from rhocube.settings import load_settings
from rhocube.storage.indices import last_observed_day
from rhocube.tasks.ingest import fetch_indices


def _run_name() -> str:
    return f"ingest {dt.datetime.now(dt.UTC):%Y-%m-%d %H:%M}"


@flow(
    name="rhocube ingest",
    flow_run_name=_run_name,
    persist_result=False,
    on_running=[watch_for_crashes],
)
def ingest(settings: dict[str, Any] | None = None) -> IngestReport:
    """Ask the providers for new indices. Fails once the last observation is too old.

    Args:
        settings: Settings by name, over the environment and rhocube.toml.
    """
    configured = load_settings(**settings or {})
    report = fetch_indices(configured)
    log_report(report)
    leave_artifact("ingest", "Ingest of indices", report.lines())
    observed = last_observed_day(configured)
    if stale := staleness(observed, today(), configured.max_observation_age_days):
        raise RhocubeError(stale)
    return report


def log_report(report: IngestReport) -> None:
    get_run_logger().info("\n".join(report.lines()))
