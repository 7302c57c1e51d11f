"""Finds out whether an S3 service has the conditional writes that the lock needs."""

import uuid
from contextlib import suppress
from typing import Any

from rhocube.errors import StorageError

REFUSALS = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")
_NOT_UNDERSTOOD = ("NotImplemented", "InvalidArgument", "InvalidRequest", "BadRequest")


def error_code(error: OSError) -> str | None:
    return getattr(error.__cause__, "response", {}).get("Error", {}).get("Code")


def probe_etag_quote(filesystem: Any, lock_path: str) -> str:
    """What to put round an ETag in If-Match: a quote, or nothing for services such as Ceph.

    Tries each condition on a scratch object, and raises if no lock can be made of them.
    """
    bucket, _, key = lock_path.partition("/")
    scratch = {"Bucket": bucket, "Key": f"{key}.{uuid.uuid4().hex}"}

    def refusal(**condition: str) -> str | None:
        try:
            filesystem.call_s3("put_object", Body=b"probe", **scratch, **condition)
        except OSError as error:
            if error_code(error) not in REFUSALS + _NOT_UNDERSTOOD:
                raise
            return error_code(error)
        return None

    def unfit(reason: str) -> StorageError:
        return StorageError(
            f"cannot lock s3://{lock_path}: this S3 service {reason}, and only conditional writes "
            "keep two runs apart; use a service that supports them, or a folder on a disk"
        )

    try:
        code = refusal(IfNoneMatch="*")
        # A write whose answer was lost is sent again, and is refused because of its own object.
        if code and not filesystem.exists(f"{bucket}/{scratch['Key']}"):
            raise unfit(f"rejects If-None-Match ({code})")
        if not refusal(IfNoneMatch="*"):
            raise unfit("ignores If-None-Match")
        for quote in ('"', ""):
            etag = filesystem.call_s3("head_object", **scratch)["ETag"].strip('"')
            if not (code := refusal(IfMatch=f"{quote}{etag}{quote}")):
                if not refusal(IfMatch=f"{quote}{'0' * 32}{quote}"):
                    raise unfit("ignores If-Match")
                return quote
        raise unfit(f"rejects If-Match with the right ETag, quoted or not ({code})")
    finally:
        with suppress(OSError):
            filesystem.call_s3("delete_object", **scratch)
