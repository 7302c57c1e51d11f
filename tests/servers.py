"""Real servers on loopback, as fixtures."""

import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

import pytest
import requests
from requests.adapters import HTTPAdapter, Retry


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=180):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def answers(url):
    try:
        return requests.get(url, timeout=5).ok
    except requests.RequestException:
        return False


def post(api, path, body=None):
    """Prefect answers 503 while SQLite is locked, and expects its clients to ask again."""
    with requests.Session() as session:
        again = Retry(
            20, status_forcelist=[503], allowed_methods=None, backoff_factor=0.1, backoff_max=2
        )
        session.mount("http://", HTTPAdapter(max_retries=again))
        answer = session.post(f"{api}/{path}", json=body or {}, timeout=120)
    answer.raise_for_status()
    return answer.json()


@contextmanager
def background(*arguments, **options):
    """A Python process that is ended on the way out."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The address of `prefect server start`, with a database of its own."""
    port, home = free_port(), tmp_path_factory.mktemp("prefect-server")
    environment = os.environ | {"PREFECT_HOME": str(home), "PREFECT_SERVER_UI_ENABLED": "false"}
    url = f"http://127.0.0.1:{port}/api"
    with (
        (home / "log").open("w") as log,
        background(
            *("-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port),
            env=environment,
            stdout=log,
            stderr=log,
        ) as server,
    ):
        wait_for(lambda: answers(f"{url}/health") or server.poll() is not None, "Prefect")
        assert server.poll() is None, (home / "log").read_text()
        # Here, and not under one test's capture: its log handler keeps the stderr it first sees.
        import prefect.main  # noqa: F401

        yield url


@pytest.fixture
def prefect_api(prefect_server, monkeypatch):
    """Flows started by this test, through the command line or directly, use the shared server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with temporary_settings({PREFECT_API_URL: prefect_server}):
        yield prefect_server


@pytest.fixture(scope="session")
def s3_server():
    port = free_port()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with background("-m", "moto.server", "-H", "127.0.0.1", "-p", port, **quiet):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}/moto-api/"), "moto")
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def s3_root(root, s3_server, monkeypatch):
    """The data root is in a new bucket."""
    bucket = f"rhocube-{uuid.uuid4().hex}"
    requests.put(f"{s3_server}/{bucket}", timeout=30).raise_for_status()
    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "RHOCUBE_S3_ENDPOINT": s3_server,
        "RHOCUBE_ROOT": f"s3://{bucket}/data",
    }.items():
        monkeypatch.setenv(name, value)
    return f"s3://{bucket}/data"
