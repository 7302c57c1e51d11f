"""Side-by-side timing. Import this first: it holds every numerical library to one thread."""

import os
import time
from collections.abc import Callable

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"


def best_seconds(
    *calls: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The best time of each call, taken in turns after one warm-up of each."""
    for call in calls:
        call()
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = clock()
            call()
            best[i] = min(best[i], clock() - start)
    return best


def report(
    what: str,
    figure: float,
    detail: str = "",
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> None:
    """Print one figure against its target."""
    verdict = ""
    if at_least is not None:
        verdict = f" [at least {at_least:g}: {'met' if figure >= at_least else 'MISSED'}]"
    if at_most is not None:
        verdict = f" [at most {at_most:g}: {'met' if figure <= at_most else 'MISSED'}]"
    print(f"{what}: {figure:.4g}{verdict}" + (f"  ({detail})" if detail else ""), flush=True)
