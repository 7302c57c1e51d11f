"""Runs commands in forked copies of itself and kills them, sparing each the time of the imports.

Each line of stdin is JSON: `command`, `root`, and `changes` or `seconds`. The copy gets SIGKILL at
that many changes to files under the root, or that long after the first. The answer is a line of
JSON: the exit code, the changes seen, and the seconds since the first.
"""

import gc
import json
import os
import signal
import sys
import tempfile
import threading
import time

import rhocube.flows.nightly
import rhocube.flows.reanalysis  # noqa: F401
from rhocube.cli import main
from tests.products import make_product

CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir")


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def run(order, report):
    moments = []

    def watch(event, arguments):
        writes = event in CHANGES or (event == "open" and "w" in str(arguments[1]))
        if writes and str(arguments[0]).startswith(order["root"]):
            moments.append(time.monotonic())
            if len(moments) == 1 and "seconds" in order:
                threading.Timer(order["seconds"], die).start()
            if len(moments) == order.get("changes"):
                die()

    os.environ["RHOCUBE_ROOT"] = order["root"]
    os.dup2(2, 1)
    sys.addaudithook(watch)
    code = 70
    try:
        if order["command"][0] == "make_product":
            make_product(*order["command"][1:4], **order["command"][4])
            code = 0
        else:
            main(order["command"])
    except SystemExit as stop:
        code = stop.code or 0
    finally:
        os.write(report, json.dumps([len(moments), moments[-1] - moments[0]]).encode())
        os._exit(code)


with tempfile.TemporaryDirectory() as scratch:
    make_product("warm", "2024-01-01", "2024-01-01", root=scratch)
gc.freeze()  # or each copy would touch, and so duplicate, all this memory
for line in sys.stdin:
    listen, report = os.pipe()
    if (child := os.fork()) == 0:
        run(json.loads(line), report)
    os.close(report)
    with os.fdopen(listen) as pipe:
        changes, seconds = json.loads(pipe.read() or "[0, 0]")
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    print(json.dumps({"code": code, "changes": changes, "seconds": seconds}), flush=True)
