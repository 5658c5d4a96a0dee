"""Follows a page of the manual as a reader would, and fails where the page is no longer true.

    python manual/walkthrough.py PAGE FOLDER

A fenced block with a title is a file to save, and a link to an example on a line of its own is a
file to copy. In a `console` block, a line that begins with "$ " is a command, which must succeed
and print the lines below it. Their numbers may differ, since times and sizes depend on the
machine, and a line of "..." stands for any that are left out.
It needs only the standard library, so that it can try an installed Cellwright.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

EXAMPLE = r"^\[examples/(?P<example>[\w./-]+)\]\(\S+\)$"
_FENCE = r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$'
_STEP = re.compile(f"{EXAMPLE}|{_FENCE}", re.M | re.S)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
_NUMBER = re.compile(r"[-+]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?( [µm]?s\b)?")


class Outdated(Exception):
    """The page and the product disagree."""


@dataclass(frozen=True)
class Command:
    line: str
    shown: str


def follow(page: Path, folder: Path) -> Iterator[tuple[Command, str]]:
    """Yields each command once it has run, with what it printed."""
    folder.mkdir(parents=True, exist_ok=True)
    for example, language, title, text in _STEP.findall(page.read_text()):
        if example:
            shutil.copy(Path(__file__).parents[1] / "examples" / example, folder)
        elif title:
            (folder / title).write_text(text)
        elif language == "console":
            for found in _COMMAND.findall(text):
                command = Command(*found)
                yield command, _run(command, folder)


def _run(command: Command, folder: Path) -> str:
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(["bash", "-c", command.line], cwd=folder, text=True, **streams)
    if done.returncode:
        raise Outdated(f"`{command.line}` ended with status {done.returncode}:\n{done.stdout}")
    printed = map(_wording, done.stdout.splitlines())
    for line in command.shown.splitlines():
        if line.strip() not in ("", "...") and _wording(line) not in printed:
            raise Outdated(f"`{command.line}` no longer prints {line!r}, but:\n{done.stdout}")
    return done.stdout


def _wording(line: str) -> list[str]:
    return _NUMBER.sub("0", line).split()


if __name__ == "__main__":
    page, folder = map(Path, sys.argv[1:])
    try:
        for command, output in follow(page, folder):
            print(f"$ {command.line}\n{output}", flush=True)
    except Outdated as error:
        sys.exit(f"{page}: {error}")
