"""Ends a run as Crashed once its process is known to be dead, which also frees its slot.

A process holds a file lock for as long as it lives, and claims each of its runs with a file that
names that lock. The system releases the lock however the process ends, so a slow or stopped run is
never taken for a dead one.
"""

import os
import uuid
from contextlib import suppress
from copy import copy
from functools import cache, wraps
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock
from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound
from prefect.flow_engine import run_flow
from prefect.states import Crashed, Pending
from prefect.utilities.callables import get_call_parameters

from rhocube.errors import RhocubeError, warn
from rhocube.flows.database import prefect_home
from rhocube.flows.session import drop_pending_reports, is_server_gone

_UNDER_WAY = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


def run_claimed(flow: Flow[..., Any], parameters: dict[str, Any]) -> Any:
    """Call a flow, and claim its run before that begins."""
    parameters = get_call_parameters(flow.fn, (), parameters)
    with get_client(sync_client=True) as client:
        run = client.create_flow_run(
            flow, parameters=flow.serialize_parameters(parameters), state=Pending()
        )
    _claim(run)
    # The flow's own outcome would be lost in Prefect's failure to record it. The flow is pickled
    # for Dask's workers, so what notes the outcome may hold no lock.
    results: list[Any] = []
    errors: list[Exception] = []

    @wraps(flow.fn)
    def noting_outcome(*arguments: Any, **keywords: Any) -> Any:
        try:
            results.append(flow.fn(*arguments, **keywords))
        except Exception as error:
            errors.append(error)
            raise
        return results[-1]

    watched = copy(flow)
    watched.fn = noting_outcome
    try:
        return run_flow(watched, flow_run=run, parameters=parameters)
    except Exception as error:
        if not is_server_gone(error):
            raise
    drop_pending_reports()
    if not results and (not errors or is_server_gone(errors[-1])):
        raise RhocubeError("Prefect's server went away in mid-run; run again to finish the work")
    warn("Prefect's server went away before it had recorded the run; what was made is stored")
    if not results:
        raise errors[-1]
    return results[-1]


def watch_for_crashes(flow: Any, flow_run: FlowRun, state: Any) -> None:
    """The `on_running` hook of each flow that can be deployed."""
    _claim(flow_run)
    crash_dead_runs()


def crash_dead_runs() -> None:
    """Claims on runs that this server does not know are left for the server that does."""
    claims = _claims()
    dead = {lock for lock in set(claims.values()) if not _is_held(_folder() / lock)}
    if not dead:
        return
    with get_client(sync_client=True) as client:
        for run_id in (run_id for run_id, lock in claims.items() if lock in dead):
            this = {"id": {"any_": [run_id]}}
            if _runs(client, this):
                for run in _runs(client, this | _UNDER_WAY):
                    _crash(client, run)
                (_folder() / f"{run_id}.run").unlink(missing_ok=True)


def take_over(deployments: list[str]) -> None:
    """Clear what an earlier `serve` left on the embedded server, unless one is still alive.

    A run that was killed before it began has no claim, and a slot can outlast its run.
    """
    own = Path(_lifelong_lock(os.getpid(), _folder(), "serve").lock_file)
    if any(_is_held(lock) for lock in _folder().glob("serve-*.lock") if lock != own):
        return
    crash_dead_runs()
    with get_client(sync_client=True) as client:
        for name in deployments:
            try:
                deployment = client.read_deployment_by_name(name)
            except ObjectNotFound:
                continue
            under_way = {"deployment_id": {"any_": [deployment.id]}} | _UNDER_WAY
            for run in _runs(client, under_way):
                if not run.work_pool_name and str(run.id) not in _claims():
                    _crash(client, run)
            if (limit := deployment.global_concurrency_limit) and not _runs(client, under_way):
                client.update_global_concurrency_limit(
                    limit.name, GlobalConcurrencyLimitUpdate(active_slots=0)
                )


def _folder() -> Path:
    return prefect_home().absolute() / "rhocube-runs"


@cache
def _lifelong_lock(pid: int, folder: Path, role: str) -> BaseFileLock:
    """The cache keeps it held. A forked process has another `pid`, and so a lock of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / f"{role}-{pid}-{uuid.uuid4().hex}.lock", thread_local=False)
    lock.acquire()
    return lock


def _is_held(lock: Path) -> bool:
    try:
        with FileLock(lock, blocking=False):
            pass
    except OSError:  # a timeout, or a lock that we may not try
        return True
    with suppress(OSError):
        lock.unlink()
    return False


def _claim(run: FlowRun) -> None:
    # With a named server, Prefect's folder need not be writable.
    with suppress(OSError):
        lock = Path(_lifelong_lock(os.getpid(), _folder(), "run").lock_file)
        draft = _folder() / f"{run.id}.draft"
        draft.write_text(lock.name)
        draft.replace(draft.with_suffix(".run"))


def _claims() -> dict[str, str]:
    """The name of the lock for each run's id."""
    claims = {}
    for path in _folder().glob("*.run"):
        with suppress(OSError):
            # A claim that a power cut left empty names a lock that nobody holds.
            claims[path.stem] = path.read_text() or "lost.lock"
    return claims


def _runs(client: SyncPrefectClient, conditions: dict[str, Any]) -> list[FlowRun]:
    return client.read_flow_runs(flow_run_filter=FlowRunFilter(**conditions))


def _crash(client: SyncPrefectClient, run: FlowRun) -> None:
    message = "Its process ended without reporting: it was killed, or the machine went down."
    client.set_flow_run_state(run.id, Crashed(message=message))
    tasks: dict[str, Any] = {"flow_run_id": {"any_": [run.id]}} | _UNDER_WAY
    for task in client.read_task_runs(task_run_filter=TaskRunFilter(**tasks)):
        client.set_task_run_state(task.id, Crashed(message=message), force=True)
