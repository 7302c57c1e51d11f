"""The task that asks the providers."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from rhocube.ingest.run import IngestReport, ingest_providers
from rhocube.settings import Settings


# retries=0 whatever Prefect's default: each provider's own policy decides what is asked again.
@task(name="fetch indices", task_run_name="fetch indices", cache_policy=NO_CACHE, retries=0)
def fetch_indices(settings: Settings) -> IngestReport:
    return ingest_providers(settings)
