"""The three deployments of `prefect.yaml`, served by one process with no work pool."""

import os
import signal
import threading
import time
from contextlib import suppress
from contextvars import copy_context
from typing import Any

from prefect import serve
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron

from rhocube.flows.crashes import crash_dead_runs, take_over
from rhocube.flows.ingest import ingest
from rhocube.flows.nightly import nightly
from rhocube.flows.reanalysis import reanalysis

# By 01:30 UTC yesterday's flux (20:00) and last Kp (24:00), and SWPC's 00:00 forecast, are out.
NIGHTLY_CRON = "30 1 * * *"
INGEST_CRON = "40 */3 * * *"
_CRASH_CHECK_SECONDS = 10


def deployments() -> list[RunnerDeployment]:
    one_at_a_time = ConcurrencyLimitConfig(
        limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE
    )
    flows: list[tuple[str, Any, str | None]] = [
        ("nightly", nightly, NIGHTLY_CRON),
        ("ingest", ingest, INGEST_CRON),
        ("reanalysis", reanalysis, None),
    ]
    return [
        flow.to_deployment(
            name,
            schedules=[Cron(cron, timezone="UTC")] if cron else None,
            concurrency_limit=one_at_a_time if cron else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, flow, cron in flows
    ]


def take_over_deployments() -> None:
    take_over([deployment.full_name for deployment in deployments()])


def serve_forever(settings: dict[str, Any]) -> None:
    """Each run is a child process, and finds `settings` in its environment."""
    os.environ.update({f"RHOCUBE_{name.upper()}": str(value) for name, value in settings.items()})
    threading.Thread(
        target=copy_context().run, args=(_keep_crashing_dead_runs,), daemon=True
    ).start()
    # Only with Python's own handler in place does asyncio wind the runner down in order.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
    serve(*deployments())


def _keep_crashing_dead_runs() -> None:
    while True:
        with suppress(Exception):  # the runner itself reports a server that does not answer
            crash_dead_runs()
        time.sleep(_CRASH_CHECK_SECONDS)
