"""Ends a command with one line when it gets SIGINT or SIGTERM."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Either signal unwinds the command as Ctrl-C does, so that locks are given back."""
    received: list[int] = []
    report_unraisable = sys.unraisablehook

    def interrupt(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if _is_importing(frame):  # a half-imported library would fail in its own ways
            os._exit(_report(number))
        raise KeyboardInterrupt

    def stop_if_swallowed(unraisable: Any) -> None:
        """Python discards an exception in a finaliser, or in a callback of the compiler."""
        if received and unraisable.exc_type is KeyboardInterrupt:
            os._exit(_report(received[0]))
        report_unraisable(unraisable)

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, signal.signal(number, interrupt))
        restore.callback(setattr, sys, "unraisablehook", report_unraisable)
        sys.unraisablehook = stop_if_swallowed
        try:
            yield
        finally:
            if received:  # whatever exception a library has made of the interrupt
                sys.exit(_report(received[0]))


def _is_importing(frame: FrameType | None) -> bool:
    while frame and "importlib._bootstrap" not in frame.f_code.co_filename:
        frame = frame.f_back
    return frame is not None


def _report(number: int) -> int:
    """Returns the exit code. A `print` could fail, if the signal interrupted another."""
    os.write(2, f"error: stopped by {signal.Signals(number).name}\n".encode())
    return 128 + number
