"""The task that draws a product's report."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from rhocube.settings import Settings


@task(name="draw report", task_run_name="draw report of {product}", cache_policy=NO_CACHE)
def refresh_report(settings: Settings, product: str) -> tuple[str | None, list[str]]:
    """Where the report is, or why it is not. The night's data matters more than its picture."""
    try:
        from rhocube.plots.report import write_report

        return write_report(settings, product), []
    except Exception as error:
        return None, [f"the report could not be drawn: {type(error).__name__}: {error}"]
