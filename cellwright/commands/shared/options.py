"""The arguments and options that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

_DESIGN = "A built-in design (see `cellwright list`) or a TOML design file."
_SOLVER = "The MPC's solver: static, which needs no heap, or acados."

_ALL = "Except in `flash`, `all` takes each built-in one in turn."
DesignName = Annotated[str, typer.Argument(metavar="DESIGN", help=f"{_DESIGN} {_ALL}")]
OneDesign = Annotated[str, typer.Argument(metavar="DESIGN", help=_DESIGN)]
Runs = Annotated[
    int,
    typer.Option(
        min=1,
        metavar="N",
        help="How many batteries to simulate. Each has its own seed, counting up from the "
        "design's key `seed`.",
    ),
]


def temperature(meaning: str) -> Any:
    return typer.Option(min=-60, max=150, metavar="DEGC", help=meaning)


@dataclass(frozen=True)
class Options:
    """Of the commands that work on a design."""

    target: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Where the firmware runs (see `cellwright list`). The default is native, which is "
            "this computer. The command `design` runs its tuning trials there.",
        ),
    ] = None
    solver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{_SOLVER} The default depends on the target."),
    ] = None
    port: Annotated[
        str | None,
        typer.Option(metavar="DEVICE", help="The serial port of firmware that is already running."),
    ] = None
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for all output. The default is build/DESIGN."),
    ] = None
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key of the design, as a design file would. A key in a table is written "
            "as in link.baud=9600. A value that is not TOML is taken as text. Can be repeated.",
        ),
    ] = None
    quick: Annotated[
        bool, typer.Option("--quick", help="Tune with fewer trials, for a rough result sooner.")
    ] = False
    realtime: Annotated[
        bool,
        typer.Option(
            "--realtime", help="Run in real time, instead of as fast as the firmware replies."
        ),
    ] = False
    probe: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The debug probe to flash through, if there are several."),
    ] = None
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="How many runs go on at once. The default is one per core."
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Do the runs on the Dask cluster at this address. Its workers need this version "
            "of Cellwright and a C compiler, but no shared folder. Tasks are Python pickles, so "
            "use only a cluster that you trust.",
        ),
    ] = None
    fmu: Annotated[
        bool, typer.Option("--fmu", help="Also pack the controller as FMUs of FMI 3.0 and 2.0.")
    ] = False


@dataclass(frozen=True)
class _WithoutTarget(Options):
    solver: Annotated[str, typer.Option(metavar="NAME", help=_SOLVER)] = "static"


InProcess = Annotated[_WithoutTarget, "target", "port", "realtime", "probe", "fmu"]
