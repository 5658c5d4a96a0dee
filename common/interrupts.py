"""Ctrl-C and SIGTERM, which must stop a command whatever it is doing.

A handler that only raises is not enough. It does not run during a long call into C, and CasADi
swallows what it raises or turns that into another error. So the work is done in a child process,
which is asked to stop, and killed with all that it started if it has not.
"""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

INTERRUPTED = 130  # an exit status
_STOPS = {signal.SIGINT, signal.SIGTERM}
_WRITE_UP_S, _HELPERS_S = 1.2, 0.15
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36

_prctl = getattr(ctypes.CDLL(None), "prctl", lambda *_: None)  # Linux alone has it
_asked = False


def asked() -> bool:
    return _asked


def check() -> None:
    """For wherever work is about to go on, or to be recorded as finished."""
    if _asked:
        raise KeyboardInterrupt


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def supervised(work: Callable[[], None]) -> None:
    """Never returns. It must be called before any thread is started."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it is ignored, no status can be had
    signal.pthread_sigmask(signal.SIG_BLOCK, {*_STOPS, signal.SIGCHLD})
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if child := os.fork():
        os._exit(_watch(child))
    die_with_parent()
    # A terminal sends Ctrl-C to every process. Workers and tools inherit this, and stay quiet.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _stop)
    try:
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        work()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    sys.exit(0)


def _stop(number: int, frame: FrameType | None) -> None:
    """Once, so that a second signal does not break into the writing of what was done."""
    global _asked
    if not _asked:
        _asked = True
        raise KeyboardInterrupt


def _watch(child: int) -> int:
    while signal.sigwait({*_STOPS, signal.SIGCHLD}) == signal.SIGCHLD:
        ended, status = os.waitpid(child, os.WNOHANG)
        if ended:
            if (code := os.waitstatus_to_exitcode(status)) == INTERRUPTED or code < 0:
                _end_helpers()
            if code < 0:
                print(f"Error: Cellwright died: {signal.strsignal(-code)}.", file=sys.stderr)
            return code if code >= 0 else 128 - code
    os.kill(child, signal.SIGTERM)
    import psutil

    with suppress(psutil.TimeoutExpired):
        psutil.Process(child).wait(_WRITE_UP_S)
    _end_helpers()
    return INTERRUPTED


def _end_helpers() -> None:
    """Orphans count too, since this process adopts them."""
    import psutil

    for number in (signal.SIGTERM, signal.SIGKILL):
        left = psutil.Process().children(recursive=True)
        for each in left:
            with suppress(psutil.NoSuchProcess):
                each.send_signal(number)
        psutil.wait_procs(left, _HELPERS_S)
