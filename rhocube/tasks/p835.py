"""The task that converts P.835 maps."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from rhocube.storage.p835.conversion import Conversion, MapFile


@task(
    name="convert P.835 map",
    task_run_name="convert {file}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def convert_map(conversion: Conversion, file: MapFile) -> None:
    """Copy one file into the store. Safe to run twice."""
    conversion.convert(file)
