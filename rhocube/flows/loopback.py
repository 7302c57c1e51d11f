"""Makes requests to localhost bypass any proxy, which would send them to the wrong machine."""

import os

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def bypass_proxy_on_loopback() -> None:
    """In the environment, where every HTTP library and every child process finds it."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if listed != "*" and any(name.lower().endswith("_proxy") for name in os.environ):
        hosts = dict.fromkeys([*filter(None, listed.split(",")), *_LOOPBACK])
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(hosts)
