"""The lock on S3 services whose conditional writes differ from Amazon's."""

import threading
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from rhocube.errors import BusyError, StorageError
from rhocube.settings import load_settings
from rhocube.storage.folders import open_root


@pytest.fixture
def service(s3_root, s3_server, monkeypatch):
    """Moto, behind a server that drops the `ignored` headers and may answer with a `refusal`."""
    service = SimpleNamespace(ignored=(), refusal=lambda headers: None, written=[])

    class Relay(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.command == "PUT":
                service.written.append(self.path)
            if refusal := service.refusal(self.headers):
                error = f"<Error><Code>{refusal[1]}</Code><Message>no</Message></Error>".encode()
                return self.answer(refusal[0], [("Content-Length", len(error))], error)
            dropped = ("Expect", *service.ignored)
            headers = {name: value for name, value in self.headers.items() if name not in dropped}
            with closing(HTTPConnection(s3_server.removeprefix("http://"))) as moto:
                moto.request(self.command, self.path, body, headers)
                answer = moto.getresponse()
                return self.answer(answer.status, answer.getheaders(), answer.read())

        def answer(self, status, headers, body):
            self.send_response_only(status)
            for name, value in headers:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_HEAD = do_PUT = do_DELETE = relay  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("RHOCUBE_S3_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("RHOCUBE_S3_LEASE_SECONDS", "3")
        yield service
        server.shutdown()


def folder():
    return open_root(load_settings()).child("p")


def assert_refused(reason):
    with pytest.raises(StorageError, match=f"s3://.*/data/p.*{reason}") as error, folder().locked():
        pass
    assert error.type is StorageError and folder().names() == []


@pytest.mark.parametrize("header", ["If-None-Match", "If-Match"])
def test_a_service_that_ignores_a_condition_is_refused(service, header):
    service.ignored = (header,)
    assert_refused(f"ignores {header}")


@pytest.mark.parametrize(
    ("header", "refusal"),
    [
        ("If-None-Match", (501, "NotImplemented")),
        ("If-Match", (501, "NotImplemented")),
        ("If-Match", (412, "PreconditionFailed")),
    ],
)
def test_a_service_that_rejects_a_condition_is_refused(service, header, refusal):
    service.refusal = lambda headers: header in headers and refusal
    assert_refused(f"rejects {header}")


@pytest.mark.parametrize("refusal", [(412, "PreconditionFailed"), (400, "InvalidArgument")])
def test_a_service_that_rejects_a_quoted_etag_works_and_is_probed_once(service, refusal):
    service.refusal = lambda headers: '"' in headers.get("If-Match", "") and refusal
    with (holder := folder()).locked():
        holder.check_lock()
        with pytest.raises(BusyError), folder().locked():
            pass
    assert holder.names() == []
    assert len({path for path in service.written if not path.endswith("/.lock")}) == 1
