"""The task that brings the assimilated correction up to date."""

from typing import TYPE_CHECKING, Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from rhocube.production.planner import Planner

if TYPE_CHECKING:
    from rhocube.api.assimilation.result import Assimilation
    from rhocube.api.evaluation.corrections import Assimilator


@task(name="assimilate", task_run_name="assimilate", cache_policy=NO_CACHE, persist_result=False)
def keep_correction(assimilator: "Assimilator", start: Any, end: Any) -> "Assimilation":
    """Safe to run twice."""
    from rhocube.api.assimilation.result import assimilation

    return assimilation(assimilator, start, end)


@task(name="assimilate", task_run_name="assimilate", cache_policy=NO_CACHE, persist_result=False)
def keep_whole_correction(assimilator: "Assimilator") -> "Assimilation":
    """Gives only the recent part, since reading all residuals would take longer every night."""
    from rhocube.api.assimilation.result import assimilation

    recent = assimilation(assimilator, assimilator.recent)
    assimilator.keep(assimilator.reach)
    return recent


def assimilate_for(planner: Planner, start: Any = None, end: Any = None) -> list[str]:
    """Assimilate if the product's model does, and give the lines for the run's summary.

    Without a span all is brought up to date, and the lines tell of what bears on the last day.
    """
    if (assimilator := planner.assimilator) is None:
        return []
    if start is None and end is None:
        return keep_whole_correction(assimilator).lines(most_objects=0)
    return keep_correction(assimilator, start, end).lines(most_objects=0)
