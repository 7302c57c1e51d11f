"""The three deployments of `prefect.yaml`, served by one process with no work pool."""

import os
from typing import Any

from prefect import serve
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron

from rhocube.flows.ingest import ingest
from rhocube.flows.nightly import nightly
from rhocube.flows.reanalysis import reanalysis

# By 01:30 UTC yesterday's flux (20:00) and last Kp (24:00), and SWPC's 00:00 forecast, are out.
NIGHTLY_CRON = "30 1 * * *"
INGEST_CRON = "40 */3 * * *"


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


def serve_forever(settings: dict[str, Any]) -> None:
    """Each run is a child process, and finds `settings` in its environment."""
    os.environ.update({f"RHOCUBE_{name.upper()}": str(value) for name, value in settings.items()})
    serve(*deployments())
