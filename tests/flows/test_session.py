import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import requests

from tests.servers import background, free_port, wait_for

ENDS_IN_A_BURST_OF_TASKS = """
from rhocube.flows.session import prefect_session
with prefect_session():
    from prefect import flow, task

    @task(name="burst")
    def same(number):
        return number

    @flow
    def burst():
        same.map(range(40)).result()
        raise KeyError("unforeseen")

    burst(return_state=True)
"""


def test_the_embedded_server_records_every_task_and_hides_no_real_error():
    run = subprocess.run(
        [sys.executable, "-c", ENDS_IN_A_BURST_OF_TASKS], capture_output=True, text=True
    )
    assert "KeyError: 'unforeseen'" in run.stderr and "CancelledError" not in run.stderr
    query = "select count(*) from task_run where name like 'burst%' and state_type = 'COMPLETED'"
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "rhocube.db"))) as database:
        assert database.execute(query).fetchone() == (40,)


def test_the_embedded_server_does_not_outlive_a_killed_run():
    script = (
        "from rhocube.flows.session import prefect_session\n"
        "with prefect_session() as url: print(url, flush=True); input()"
    )
    with background("-c", script, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert requests.get(run.stdout.readline().strip() + "/health", timeout=60).ok
        (server,) = psutil.Process(run.pid).children()
        run.kill()
        wait_for(lambda: not server.is_running() or server.status() == "zombie", "its end", 60)


def test_a_named_server_that_is_down_is_one_line():
    url = f"http://127.0.0.1:{free_port()}/api"
    command = [sys.executable, "-m", "rhocube", "nightly", "--offline"]
    run = subprocess.run(
        command, env=os.environ | {"PREFECT_API_URL": url}, capture_output=True, text=True
    )
    assert run.returncode == 1 and "Traceback" not in run.stderr
    assert run.stderr.splitlines()[-1].startswith(f"error: no Prefect server answers at {url}")


def test_no_place_for_prefects_database_is_one_line(cli, monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("PREFECT_HOME", "file/prefect")
    outcome = cli("nightly", "--offline")
    assert outcome.code == 1
    assert outcome.err.splitlines()[-1].startswith("error: cannot write Prefect's database in file")
