"""Signals a command at a chosen moment, as a terminal or a job's runner would."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

PATIENCE_S = 20


class Stop(NamedTuple):
    status: int | None  # None if it had to be killed
    took_s: float
    left: list[str]  # the processes that outlived it
    said: str


def stopped(command, is_due, number, whole_group, **options):
    """None if it ended before it was due."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **quiet, **options) as running:
        while not is_due():
            if running.poll() is not None:
                return None
            time.sleep(0.005)
        family, began_s = psutil.Process(running.pid).children(recursive=True), time.monotonic()
        (os.killpg if whole_group else os.kill)(running.pid, number)
        with suppress(subprocess.TimeoutExpired):
            running.wait(PATIENCE_S)
        took_s, status, left = time.monotonic() - began_s, running.returncode, []
        for each in family:
            with suppress(psutil.NoSuchProcess):
                if each.status() != psutil.STATUS_ZOMBIE:
                    left.append(each.name())
        with suppress(ProcessLookupError):
            os.killpg(running.pid, signal.SIGKILL)
        return Stop(status, took_s, left, running.stderr.read())
