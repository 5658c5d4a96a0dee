"""The commands, as their --help describes them."""

import inspect
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import typer.main

from benchmarks.sheet import Table
from cellwright.commands.app import app

_GROUP = typer.main.get_command(app)
_SHARED_FROM = 3  # commands that have the same option


@dataclass(frozen=True)
class Described:
    name: str
    usage: str
    help: str
    own: Table | str
    shared: list[str]


def opening() -> str:
    return _GROUP.help


def described() -> Iterator[Described]:
    shared = _shared()
    for name, command in _GROUP.commands.items():
        rows = command.described()
        yield Described(
            name,
            " ".join(["cellwright", name, *command.collect_usage_pieces(None)]),
            inspect.cleandoc(command.help),
            _table([each for each in rows if each not in shared]),
            [f"`{title.split()[0]}`" for title, said in rows if (title, said) in shared],
        )


def shared_options() -> Table | str:
    return _table(_shared())


def _shared() -> list[tuple[str, str]]:
    """Where one name has two meanings, only the commoner is shared."""
    counts = Counter(row for each in _GROUP.commands.values() for row in each.described())
    commonest = dict(row for row, _ in reversed(counts.most_common()))
    return [x for x, count in counts.items() if count >= _SHARED_FROM and commonest[x[0]] == x[1]]


def _table(rows: list[tuple[str, str]]) -> Table | str:
    shown = [[f"`{title}`", said] for title, said in rows]
    return Table(header=["Argument or option", "Meaning"], rows=shown) if rows else ""
