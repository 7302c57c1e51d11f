"""The task that makes days."""

import datetime as dt
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from rhocube.errors import UnreachableStorageError
from rhocube.production.days import DayBatch
from rhocube.storage.products.staging import StagedDay


def _store_was_unreachable(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), UnreachableStorageError)


@task(
    name="make days",
    task_run_name="make {days}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_delay_seconds=[5, 30],
    retry_condition_fn=_store_was_unreachable,
)
def make_days(batch: DayBatch, days: str) -> tuple[list[StagedDay], dict[dt.date, str]]:
    """Stage a batch. Safe to run twice: nothing here touches the product itself."""
    return batch.stage()
