"""Starts a target as a child process that serves a pseudo-terminal, and makes sure that it ends."""

import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cellwright.common.interrupts import die_with_parent
from cellwright.hil.link.requests import LinkError

_START_S = 20.0


@contextmanager
def serving(command: Sequence[str | Path]) -> Iterator[str]:
    """Yields the path of the terminal, which the process must print."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "output"
        try:
            with log.open("wb") as output:
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    start_new_session=True,  # Ctrl-C is for us, so that the run can be written up
                    # Even if we are killed outright, the target must not outlive us.
                    preexec_fn=die_with_parent,
                )
        except OSError as error:
            raise LinkError(
                f"{command[0]} could not be started ({error.strerror}). "
                "If it was built for another target, build it again."
            ) from error
        try:
            yield _terminal(process, log)
        except LinkError as error:
            try:
                process.wait(0.5)
            except subprocess.TimeoutExpired:
                raise error from None
            raise LinkError(_obituary(process.returncode, log)) from error
        finally:
            process.kill()
            process.wait()


def _terminal(process: subprocess.Popen, log: Path) -> str:
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline and process.poll() is None:
        if found := re.search(r"(/dev/pts/\d+)\s", log.read_text(errors="replace")):
            return found[1]
        time.sleep(0.005)
    raise LinkError(f"The target opened no terminal in {_START_S:g} s. Build it again.")


def _obituary(returncode: int, log: Path) -> str:
    if returncode == -signal.SIGALRM:
        cause = "its watchdog expired"
    elif returncode < 0:
        cause = f"signal {-returncode}, {signal.strsignal(-returncode)}"
    else:
        cause = f"exit status {returncode}"
    lines = log.read_text(errors="replace").splitlines()
    said = " ".join(line for line in lines[-3:] if "/dev/pts/" not in line)
    return f"The target died ({cause})." + (f" It said: {said}" if said else "")
