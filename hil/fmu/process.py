"""Starts the process that holds a plant's FMU, and turns each way that it can fail into a cause."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

_HOST = Path(__file__).with_name("host.py")
_QUOTED_MESSAGES = 2
_QUOTED_CHARACTERS = 400
_DYING_S = 5


class Failed(Exception):
    """Its message is a clause, with the FMU's own last words."""


class HostProcess:
    """It and its `folder` last as long as `stack`."""

    def __init__(self, stack: ExitStack, timeout_s: float) -> None:
        self.folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="cellwright-fmu-"))
        self.usable, self._timeout_s = True, timeout_s
        self._said: list[str] = []
        self._printed = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._line, theirs = Pipe()
        stack.enter_context(self._line)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", _HOST, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=self._printed,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for us, who then write the run up
            )
        stack.callback(self._end)

    def call(self, method: str, *arguments: Any) -> Any:
        self.usable, self._said = False, []
        try:
            self._line.send((method, arguments))
            if not self._line.poll(self._timeout_s):
                raise Failed(f"it gave no answer within plant_fmu.timeout_s, {self._timeout_s:g} s")
            cause, result, self._said = self._line.recv()
        except (EOFError, ConnectionError) as error:
            raise self._death() from error
        if cause:
            raise self.failure(cause)
        self.usable = True
        return result

    def failure(self, cause: str) -> Failed:
        words = " ".join(" ".join(self._said[-_QUOTED_MESSAGES:]).split())[:_QUOTED_CHARACTERS]
        quoted = f', and said "{words.rstrip(".")}"' if words else ""
        return Failed(" ".join(cause.split()).rstrip(".") + quoted)

    def _death(self) -> Failed:
        try:
            status = self._process.wait(_DYING_S)
        except subprocess.TimeoutExpired:
            return Failed("it closed the line to its process")
        self._printed.seek(0)
        self._said = self._printed.read().decode(errors="replace").strip().splitlines()[-1:]
        if status < 0:
            return self.failure(f"it crashed ({signal.strsignal(-status)})")
        return self.failure(f"it ended its process with status {status}")

    def _end(self) -> None:
        """With any program that the FMU started."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
