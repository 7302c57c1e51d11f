"""A lock on S3, made of conditional writes.

The holder rewrites one small object several times in each lease. A contender that sees it change
knows the holder lives; one that sees it stand still for a whole lease takes it over. No two
machines' clocks are ever compared.
"""

import json
import threading
import time
import uuid
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

from rhocube.errors import BusyError
from rhocube.storage.folders.conditional_writes import REFUSALS, error_code, probe_etag_quote

_RENEWALS_PER_LEASE = 12
_etag_quotes: dict[tuple[str | None, str], str] = {}
"""For each endpoint and bucket that this process has probed."""


class Lease:
    def __init__(self, filesystem: Any, path: str, seconds: float, busy_message: str) -> None:
        self._fs, self._path, self._seconds, self._busy = filesystem, path, seconds, busy_message
        bucket, _, key = path.partition("/")
        self._object = {"Bucket": bucket, "Key": key}
        self._service = filesystem.endpoint_url, bucket
        self._holder = uuid.uuid4().hex
        self._etag = ""
        self._renewing = threading.Lock()
        self._released = threading.Event()
        self._heartbeat = threading.Thread(target=self._keep_alive, daemon=True)

    def acquire(self, wait_seconds: float) -> None:
        """Take the lease, or raise `BusyError` once a living holder has outlasted the wait."""
        if self._service not in _etag_quotes:
            _etag_quotes[self._service] = probe_etag_quote(self._fs, self._path)
        deadline = time.monotonic() + wait_seconds
        watched, since = "", 0.0
        while not self._put(IfNoneMatch="*"):
            etag, held = self._look()
            if etag != watched:
                if watched and etag and time.monotonic() >= deadline:
                    raise BusyError(self._busy)
                watched, since = etag, time.monotonic()
            elif etag and time.monotonic() - since > held["seconds"] and self._put(IfMatch=etag):
                break
            time.sleep(min(1.0, self._seconds / _RENEWALS_PER_LEASE))
        self._heartbeat.start()

    def renew(self) -> None:
        """Extend the lease, or raise if another run has it."""
        with self._renewing:
            if self._put(IfMatch=self._etag):
                return
            # A renewal whose answer was lost on the way leaves our own object under a new tag.
            etag, held = self._look()
            if held["holder"] != self._holder or not self._put(IfMatch=etag):
                raise BusyError(f"this run stalled and lost its lock: {self._busy}")

    def release(self) -> None:
        self._released.set()
        self._heartbeat.join()
        # A lease that cannot be given back runs out by itself.
        with suppress(Exception):
            self.renew()
            self._fs.call_s3("delete_object", **self._object)

    def is_held(self) -> bool:
        """Whether any run renewed the lease within its term, by the service's own clock."""
        try:
            head = self._fs.call_s3("head_object", **self._object)
        except FileNotFoundError:
            return False
        date = head["ResponseMetadata"]["HTTPHeaders"].get("date")
        now = parsedate_to_datetime(date).timestamp() if date else time.time()
        etag, held = self._look()
        return bool(etag) and now - head["LastModified"].timestamp() <= held["seconds"]

    def _keep_alive(self) -> None:
        while not self._released.wait(self._seconds / _RENEWALS_PER_LEASE):
            # The holder finds out for itself: it renews before every change that it publishes.
            with suppress(Exception):
                self.renew()

    def _put(self, **condition: str) -> bool:
        body = {"holder": self._holder, "seconds": self._seconds, "beat": uuid.uuid4().hex}
        if "IfMatch" in condition:
            quote = _etag_quotes[self._service]
            condition["IfMatch"] = quote + condition["IfMatch"].strip('"') + quote
        try:
            answer = self._fs.call_s3(
                "put_object", Body=json.dumps(body).encode(), **self._object, **condition
            )
        except OSError as error:
            if error_code(error) in REFUSALS:
                return False
            raise
        self._etag = answer["ETag"]
        return True

    def _look(self) -> tuple[str, dict[str, Any]]:
        """The lock's tag, empty if there is no lock, and what its holder wrote."""
        unknown = {"holder": None, "seconds": self._seconds}
        try:
            etag = self._fs.call_s3("head_object", **self._object)["ETag"]
            content = self._fs.cat_file(self._path)
        except FileNotFoundError:
            return "", unknown
        with suppress(ValueError, TypeError):
            return etag, unknown | json.loads(content)
        return etag, unknown
