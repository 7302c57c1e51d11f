import fcntl
import os
import signal
import subprocess
import threading
import time

import pytest

from rhocube.errors import BusyError, StorageError
from rhocube.settings import load_settings
from rhocube.storage.folders import open_root
from tests.servers import background, wait_for

HOLDER = """
import sys
from rhocube.settings import load_settings
from rhocube.storage.folders import open_root
folder = open_root(load_settings()).child("p")
with folder.locked():
    with folder.create(".staging/half") as stream:
        stream.write(b"half")
    print("held", flush=True)
    sys.stdin.readline()
    folder.check_lock()
"""


@pytest.fixture(params=["root", "s3_root"])
def folder(request, monkeypatch):
    request.getfixturevalue(request.param)
    monkeypatch.setenv("RHOCUBE_S3_LEASE_SECONDS", "3")
    return open_root(load_settings()).child("p")


def holder():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return background("-c", HOLDER, text=True, **pipes)


def test_a_part_of_a_file_is_read(folder):
    assert folder.read("a", -3) is None
    folder.write("a", b"0123456789")
    parts = [folder.read("a", *part) for part in ((0, 2), (4, 3), (8, 5), (-3,), (-20,))]
    assert parts == [b"01", b"456", b"89", b"789", b"0123456789"]


def test_files_are_written_moved_listed_and_deleted(folder):
    assert (folder.read("a/b"), folder.stamp("a/b"), folder.names("a")) == (None, None, [])
    folder.write("a/b", b"one")
    folder.write("ab", b"kept")
    first = folder.stamp("a/b")
    with folder.create(".staging/x") as stream:
        stream.write(b"three")
    folder.move({".staging/x": "a/b"})
    assert (folder.read("a/b"), folder.names("a"), folder.size("a")) == (b"three", ["b"], 5)
    assert folder.stamp("a/b") != first
    folder.delete("a")
    folder.delete("a")
    assert (folder.read("a/b"), folder.read("ab")) == (None, b"kept")


def test_a_living_holder_refuses_and_a_killed_one_is_not_in_the_way(folder):
    with holder() as other:
        assert other.stdout.readline() == "held\n"
        with pytest.raises(BusyError, match="another run is writing"), folder.locked():
            pass
        assert folder.read(".staging/half") == b"half"
        other.kill()
        other.wait()
        with folder.locked():
            assert folder.names(".staging") == []


def test_the_probe_sees_a_holder_until_it_is_killed(folder, monkeypatch):
    monkeypatch.setenv("RHOCUBE_S3_LEASE_SECONDS", "2")
    assert not folder.is_locked() and folder.names() == []
    with holder() as other:
        assert other.stdout.readline() == "held\n"
        assert folder.is_locked()
        other.kill()
        wait_for(lambda: not folder.is_locked(), "the lock to lapse", 30)


def test_a_run_that_starts_in_the_instant_of_a_probe_gets_the_lock(root):
    folder = open_root(load_settings())
    folder.write(".lock", b"")
    with (root / ".lock").open("rb") as probe:
        fcntl.flock(probe, fcntl.LOCK_SH)
        threading.Timer(0.3, probe.close).start()
        with folder.locked():
            assert probe.closed and folder.is_locked()


def test_a_stalled_holder_on_s3_learns_that_it_lost_the_lock(s3_root, monkeypatch):
    monkeypatch.setenv("RHOCUBE_S3_LEASE_SECONDS", "1")
    folder = open_root(load_settings()).child("p")
    with holder() as other:
        assert other.stdout.readline() == "held\n"
        os.kill(other.pid, signal.SIGSTOP)
        time.sleep(0.5)  # for a renewal already on its way
        with folder.locked():
            folder.write(".staging/mine", b"x")
            os.kill(other.pid, signal.SIGCONT)
            assert "lost its lock" in other.communicate("\n")[1]
            assert folder.read(".staging/mine") == b"x"
            folder.check_lock()


def test_a_missing_bucket_is_named(s3_root):
    folder = open_root(load_settings(root="s3://no-such-bucket/data"))
    with pytest.raises(StorageError, match=r"s3://no-such-bucket/data.*bucket"), folder.locked():
        pass
