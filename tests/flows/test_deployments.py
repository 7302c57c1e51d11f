import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import rhocube
from tests.products import SMALL_GRID
from tests.servers import answers, background, free_port, post, wait_for

PREFECT_YAML = Path(__file__).parents[2] / "prefect.yaml"
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
PENDING_REANALYSIS = {
    "state": {"type": "PENDING"},
    "parameters": {"start": "2024-05-10", "end": "2024-05-11", "product": "never"},
}


@pytest.fixture(autouse=True)
def operators_folder(monkeypatch, tmp_path):
    """The default data root, a small grid, and no provider: a schedule may fire during the test."""
    monkeypatch.delenv("RHOCUBE_ROOT")
    monkeypatch.setenv("PWD", str(tmp_path))
    settings = SMALL_GRID | {"providers": "none"}
    Path("rhocube.toml").write_text("\n".join(f"{k} = {v!r}" for k, v in settings.items()))


def deployments(api):
    return {each["name"]: each for each in post(api, "deployments/filter")}


def assert_deployed_as_documented(deployed):
    def rules(deployment):
        schedules = [
            (s["schedule"]["cron"], s["schedule"]["timezone"]) for s in deployment["schedules"]
        ]
        return schedules, (deployment["global_concurrency_limit"] or {}).get("limit")

    assert {name: rules(deployment) for name, deployment in deployed.items()} == {
        "nightly": ([("30 1 * * *", "UTC")], 1),
        "ingest": ([("40 */3 * * *", "UTC")], 1),
        "reanalysis": ([], None),
    }
    schema = deployed["reanalysis"]["parameter_openapi_schema"]
    assert schema["required"] == ["start", "end", "product"]
    assert schema["properties"]["start"]["format"] == "date"


def start(api, deployment, **fields):
    return post(api, f"deployments/{deployment['id']}/create_flow_run", fields)["id"]


def once_in(states, api, run_id):
    def reached():
        (run,) = post(api, "flow_runs/filter", {"flow_runs": {"id": {"any_": [run_id]}}})
        return run["state_type"] in states and run

    return wait_for(reached, f"the run to be in {states}", 300)


def run_to_the_end(api, deployment, **parameters):
    """The run's name, and its artifact."""
    run_id = start(api, deployment, parameters=parameters)
    run = once_in(FINAL, api, run_id)
    assert run["state_type"] == "COMPLETED", run["state"]["message"]
    (artifact,) = post(api, "artifacts/filter", {"artifacts": {"flow_run_id": {"any_": [run_id]}}})
    return run["name"], artifact["data"]


def test_prefect_deploy_and_a_process_worker_make_the_night(prefect_api, monkeypatch):
    monkeypatch.setenv("PREFECT_WORKER_QUERY_SECONDS", "1")
    shutil.copy(PREFECT_YAML, ".")
    post(prefect_api, "work_pools/", {"name": "rhocube", "type": "process"} | process_template())
    subprocess.run([sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"], check=True)
    deployed = deployments(prefect_api)
    assert_deployed_as_documented(deployed)

    Path("elsewhere").mkdir()
    worker = ("-m", "prefect", "worker", "start", "--pool", "rhocube")
    with background(
        *worker, cwd="elsewhere", env=os.environ | {"PWD": str(Path("elsewhere").absolute())}
    ):
        name, artifact = run_to_the_end(
            prefect_api, deployed["nightly"], offline=True, date="2024-05-10", product="deployed"
        )
    assert name == "deployed 2024-05-10"
    assert "new: 2024-05-10 to 2024-05-13" in artifact
    assert rhocube.open_product("deployed").density.notnull().all()


def process_template():
    from prefect.workers.process import ProcessWorker

    return {"base_job_template": ProcessWorker.get_default_base_job_template()}


def test_serve_needs_no_server_and_makes_nights_again_after_a_kill_in_mid_run(monkeypatch):
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "1")
    monkeypatch.setenv("PREFECT_SERVER_UI_ENABLED", "false")
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    behind_a_proxy = os.environ.copy()
    monkeypatch.delenv("http_proxy")
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    command = ("-m", "rhocube", "serve", "--port", port)
    night = {"offline": True, "date": "2024-05-10", "product": "served"}
    with background(*command) as serve:
        wait_for(lambda: answers(f"{api}/health") and len(deployments(api)) == 3, "deployments")
        deployed = deployments(api)
        assert_deployed_as_documented(deployed)
        killed = start(api, deployed["nightly"], parameters=night)
        once_in(["RUNNING"], api, killed)
        never_begun = start(api, deployed["reanalysis"], **PENDING_REANALYSIS)
        for process in (serve, *psutil.Process(serve.pid).children(recursive=True)):
            process.kill()

    beside = "--product", "nightly", "--product", "served=gost1984"
    with background(*command, *beside, env=behind_a_proxy) as serve:
        wait_for(lambda: answers(f"{api}/health") and len(deployments(api)) == 4, "deployments")
        second = deployments(api)["nightly-served"]
        assert second["schedules"][0]["schedule"]["cron"] == "30 1 * * *"
        assert once_in(FINAL, api, killed)["state_type"] == "CRASHED"
        assert once_in(FINAL, api, never_begun)["state_type"] == "CRASHED"
        assert deployments(api)["nightly"]["global_concurrency_limit"]["active_slots"] == 0
        name, artifact = run_to_the_end(api, second, offline=True, date="2024-05-10")
        children = psutil.Process(serve.pid).children()
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(60) == 0
    assert not psutil.wait_procs(children, timeout=30)[1]
    assert name == "served 2024-05-10" and "4 definitive" in artifact
    served = rhocube.open_product("served")
    assert (served.sizes["time"], served.attrs["model"]) == (16, "gost1984")


@pytest.mark.parametrize(
    ("products", "complaint"),
    [(["a/b"], "a/b"), (["a=gost"], "there is no model 'gost'"), (["a", "a=msis21"], "twice")],
)
def test_serve_refuses_a_product_that_no_night_could_make(cli, products, complaint):
    outcome = cli("serve", *(f"--product={each}" for each in products))
    assert outcome.code == 1 and complaint in outcome.err
