"""The deployments of `prefect.yaml`, served by one process with no work pool."""

import os
import signal
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from contextvars import copy_context
from typing import Any

from prefect import serve
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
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


def deployments(products: Mapping[str, str | None] | None = None) -> list[RunnerDeployment]:
    """`products` gives each nightly product's model; None leaves it to the product or settings."""
    one_at_a_time = ConcurrencyLimitConfig(
        limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE
    )
    flows: list[tuple[str, Any, str | None, dict[str, Any]]] = [
        (
            "nightly" if product == "nightly" else f"nightly-{product}",
            nightly,
            NIGHTLY_CRON,
            {"product": product} | ({"settings": {"model": model}} if model else {}),
        )
        for product, model in (products or {"nightly": None}).items()
    ]
    flows += [("ingest", ingest, INGEST_CRON, {}), ("reanalysis", reanalysis, None, {})]
    return [
        flow.to_deployment(
            name,
            parameters=parameters,
            schedules=[Cron(cron, timezone="UTC")] if cron else None,
            concurrency_limit=one_at_a_time if cron else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, flow, cron, parameters in flows
    ]


def take_over_deployments() -> None:
    """Those of any earlier `serve`, whatever products it had."""
    names = [flow.name for flow in (nightly, ingest, reanalysis)]
    with get_client(sync_client=True) as client:
        found = {
            name: client.read_deployments(flow_filter=FlowFilter(name=FlowFilterName(any_=[name])))
            for name in names
        }
    take_over([f"{name}/{each.name}" for name in names for each in found[name]])


def serve_forever(
    settings: dict[str, Any], products: Mapping[str, str | None] | None = None
) -> None:
    """Each run is a child process, and finds `settings` in its environment."""
    os.environ.update({f"RHOCUBE_{name.upper()}": str(value) for name, value in settings.items()})
    threading.Thread(
        target=copy_context().run, args=(_keep_crashing_dead_runs,), daemon=True
    ).start()
    # Only with Python's own handler in place does asyncio wind the runner down in order.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
    serve(*deployments(products))


def _keep_crashing_dead_runs() -> None:
    while True:
        with suppress(Exception):  # the runner itself reports a server that does not answer
            crash_dead_runs()
        time.sleep(_CRASH_CHECK_SECONDS)
