"""Requests to S3, which is moto on loopback, with 720 downloads of element sets in the store."""

from timing import report

# isort: split
import io
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import requests

import rhocube
from rhocube import cli
from rhocube.ingest.run import ingest_files
from rhocube.production.planner import Planner
from rhocube.settings import load_settings
from rhocube.storage.indices import ensure_store
from rhocube.tasks.assimilation import keep_whole_correction

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.downloads import LAST, download, requests_made
from tests.servers import answers, background, free_port, wait_for

MODEL, DOWNLOADS, HOURS_APART = "gost2004-assimilated", 720, 8


def point(state):
    place = "--latitude=10", "--longitude=20", "--altitude=400"
    with requests_made() as made, redirect_stdout(io.StringIO()):
        try:
            cli.main(["point", f"--time={LAST}:00", *place, f"--model={MODEL}"])
        except SystemExit as stop:
            assert not stop.code
    report(f"requests for a point, with {state}", len(made), at_most=19)


def measure(scratch):
    settings = load_settings(model=MODEL)
    ensure_store(settings)
    ingest_files(settings, [download(HOURS_APART * n, scratch) for n in range(1, DOWNLOADS + 1)])
    point("no stored correction")
    rhocube.assimilate()
    point("the correction stored")
    with requests_made() as made:
        ingest_files(settings, [download(0, scratch)])
        keep_whole_correction.fn(Planner(settings, "nightly").assimilator)
    report("requests to take in a download and bring the correction up to date", len(made))


def main():
    warnings.simplefilter("ignore")
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    os.environ.update(
        AWS_ACCESS_KEY_ID="dummy",
        AWS_SECRET_ACCESS_KEY="dummy",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        RHOCUBE_S3_ENDPOINT=endpoint,
        RHOCUBE_ROOT="s3://benchmark/data",
    )
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        background("-m", "moto.server", "-H", "127.0.0.1", "-p", port, **quiet),
        tempfile.TemporaryDirectory() as scratch,
    ):
        wait_for(lambda: answers(f"{endpoint}/moto-api/"), "moto")
        requests.put(f"{endpoint}/benchmark", timeout=30).raise_for_status()
        measure(scratch)


if __name__ == "__main__":
    main()
