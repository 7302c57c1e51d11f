"""Runs the examples in the README and under docs/ as they are printed.

    python .ci/run_examples.py [--images] [PAGE...]

Each page starts in an empty folder. Its blocks run in order, with the `rhocube` on the PATH, and
share their files, Python names, working folder and exported variables.

    python, sh       are run. A `text` block directly after one is its expected output.
    pycon, console   are run, and each output that is shown is compared.

In an output, `...` stands for any text, and spacing does not count. A traceback, another library's
warning or a request to the network fails the page. A comment on the line above a block may say:

    <!-- not run: REASON -->
    <!-- file: NAME -->        the block is saved under this name
    <!-- exits with 1 -->      its commands may end with this status
"""

import argparse
import doctest
import io
import os
import re
import shutil
import socketserver
import subprocess
import sys
import tempfile
import textwrap
import threading
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parents[1]
PAGE_SECONDS = 600
BLOCK = re.compile(
    r"^(?: *<!-- (?P<note>[^\n]*?) -->\n+)?(?P<indent> *)```(?P<language>\w*)[^\n]*\n"
    r"(?P<code>.*?)^(?P=indent)```\n(?:\n*(?P=indent)```text\n(?P<shown>.*?)^(?P=indent)```\n)?",
    re.MULTILINE | re.DOTALL,
)
PROMPT = re.compile(r"^\$ ((?:.*\\\n)*.*\n)", re.MULTILINE)
IMAGE = re.compile(r"!\[[^\]]*\]\(([^)\s]+)")
WARNING = re.compile(r"\b(\w*Warning): ")


class ExampleError(Exception):
    pass


def compare(shown: str | None, printed: str) -> None:
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    if shown and not doctest.OutputChecker().check_output(shown, printed, flags):
        raise ExampleError(f"The page shows:\n{shown}\nThe example printed:\n{printed}")


def check_is_calm(printed: str) -> None:
    from rhocube import errors

    foreign = [name for name in WARNING.findall(printed) if not hasattr(errors, name)]
    if foreign or "Traceback (most recent call last)" in printed:
        raise ExampleError(printed)


def run_shell(code: str, shown: str | None, allowed_status: int) -> None:
    with tempfile.NamedTemporaryFile("r") as state:
        script = f"trap 'env -0 > {state.name}' EXIT\n{code}"
        if allowed_status:
            script = f"trap 's=$?; [ $s = {allowed_status} ] || exit $s' ERR\n{script}"
        done = subprocess.run(
            ["bash", "-c" if allowed_status else "-ec", script],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        variables = dict(pair.split("=", 1) for pair in state.read().split("\0") if pair)
    if done.returncode not in (0, allowed_status):
        raise ExampleError(f"{code}ended with status {done.returncode}:\n{done.stdout}")
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(variables["PWD"])
    check_is_calm(done.stdout)
    compare(shown, done.stdout)


def run_python(code: str, shown: str | None, mode: str, names: dict[str, Any]) -> None:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            exec(compile(code, "<example>", mode), names)
        except Exception:
            if not (shown or "").startswith("Traceback"):
                raise ExampleError(code + traceback.format_exc()) from None
            traceback.print_exc(file=out)
    check_is_calm(err.getvalue())
    compare(shown, out.getvalue())


def run_block(block: re.Match[str], names: dict[str, Any]) -> None:
    note, language = block["note"] or "", block["language"]
    code, shown = textwrap.dedent(block["code"]), block["shown"]
    status = int(note.split()[-1]) if note.startswith("exits with ") else 0
    if note.startswith("not run: "):
        return
    if note.startswith("file: "):
        Path(note.removeprefix("file: ")).write_text(code, encoding="utf-8")
    elif language == "python":
        run_python(code, shown, "exec", names)
    elif language == "pycon":
        for example in doctest.DocTestParser().get_examples(code):
            run_python(example.source, example.want, "single", names)
    elif language in ("sh", "bash"):
        run_shell(code, shown, status)
    elif language == "console":
        pieces = PROMPT.split(code)
        for command, output in zip(pieces[1::2], pieces[2::2], strict=True):
            run_shell(command, output.strip(), status)


@contextmanager
def no_network() -> Iterator[list[bytes]]:
    """Sends requests for other machines to a proxy that notes them and hangs up."""
    requests: list[bytes] = []

    class Refuse(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            requests.append(self.rfile.readline())

    with socketserver.TCPServer(("127.0.0.1", 0), Refuse) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{proxy.server_address[1]}"
        os.environ.update(http_proxy=address, https_proxy=address, no_proxy="127.0.0.1,localhost")
        yield requests
        proxy.shutdown()


def run_blocks(page: Path) -> bool:
    """In this process and folder. Later blocks still run after a failure, to show all at once."""
    text, names, passed = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, True
    with no_network() as requests:
        for block in BLOCK.finditer(text):
            try:
                requests.clear()
                run_block(block, names)
                if requests:
                    raise ExampleError(f"It asked the network for {requests[0]!r}")
            except ExampleError as error:
                line = text.count("\n", 0, block.start("code"))
                print(f"{page}:{line}:\n{textwrap.indent(str(error), '    ')}", flush=True)
                passed = False
    return passed


def run_page(page: Path, environment: dict[str, str], keep_images: bool) -> bool:
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "--here", str(page)]
        done = subprocess.run(command, cwd=folder, env=environment, timeout=PAGE_SECONDS)
        passed = done.returncode == 0
        for link in IMAGE.findall(page.read_text(encoding="utf-8")) if keep_images else ():
            for made in Path(folder).rglob(Path(link).name):
                (page.parent / link).parent.mkdir(exist_ok=True)
                shutil.copyfile(made, page.parent / link)
    seconds = time.monotonic() - began
    print(f"{'ok' if passed else 'FAILED':6} {seconds:4.0f} s  {os.path.relpath(page)}", flush=True)
    return passed


@contextmanager
def shared_environment() -> Iterator[dict[str, str]]:
    """A newcomer's variables, and one Prefect server, which saves each command starting its own."""
    personal = re.compile("RHOCUBE_|PREFECT_|PYTHONWARNINGS|.*_proxy$", re.IGNORECASE)
    for name in filter(personal.match, list(os.environ)):
        del os.environ[name]
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(PREFECT_HOME=home, XDG_CACHE_HOME=home, MPLBACKEND="agg", COLUMNS="100")
        from rhocube.flows.session import prefect_session

        with prefect_session() as url:
            no_window = "ignore:FigureCanvasAgg is non-interactive"
            yield {**os.environ, "PREFECT_API_URL": url, "PYTHONWARNINGS": no_window}


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pages", nargs="*", type=Path, help="by default, every page")
    parser.add_argument("--images", action="store_true", help="save the images that pages show")
    parser.add_argument("--here", action="store_true", help="run one page in the current folder")
    given = parser.parse_args()
    pages = [page.resolve() for page in given.pages]
    if given.here:
        return run_blocks(*pages)
    # The tutorials come first, because they take longest.
    everything = [*sorted(REPOSITORY.glob("docs/**/*.md"), reverse=True), REPOSITORY / "README.md"]
    with shared_environment() as environment, ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(run_page, p, environment, given.images) for p in pages or everything]
    return all(run.result() for run in runs)


if __name__ == "__main__":
    sys.exit(not main())
