"""The command line."""

import importlib
import logging
import os
import sys
from typing import Annotated

import typer

from cellwright import __version__
from cellwright.commands.shared.command import Command, with_groups
from cellwright.common import interrupts
from cellwright.common.errors import exit_status, sentence

# In the order of --help.
_COMMANDS = (
    *("list", "doctor", "init"),
    *("design", "codegen", "build", "flash", "hil", "run"),
    *("campaign", "compare", "fmea"),
    *("sample-logs", "inspect", "fit", "export-bpx", "replay", "fit-thermal"),
)

app = typer.Typer(
    help="Tune a battery controller, turn it into C firmware, and test that against a simulated "
    "battery.\n\nA design is a controller together with its test. Start with `cellwright list`, "
    "and then try `cellwright run charge-fast`.\n\n"
    "The exit status is 0 for a pass, 1 for a failed test, 2 for bad input, and 3 if a tool, the "
    "target or the serial link does not work. Add --debug anywhere to see tracebacks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in _COMMANDS:
    _file = importlib.import_module(f"cellwright.commands.{_name.replace('-', '_')}")
    app.command(_name, cls=Command, help=_file.__doc__)(with_groups(_file.command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cellwright {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    debug = len(arguments) < len(sys.argv) - 1
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright").setLevel(logging.INFO)
    # The matrices here are small, and threads that spin only disturb the target's timing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(arguments, prog_name="cellwright")
    except Exception as error:
        interrupts.check()
        if debug:
            raise
        print(f"Error: {sentence(error)}", file=sys.stderr)
        sys.exit(exit_status(error))
