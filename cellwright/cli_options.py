"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_DESIGN = "A built-in design (see `cellwright list`) or a TOML design file."
_SOLVER = "The MPC's solver: static, which needs no heap, or acados."

_ALL = "Except in `flash`, `all` takes each built-in one in turn."
DesignName = Annotated[str, typer.Argument(metavar="DESIGN", help=f"{_DESIGN} {_ALL}")]
OneDesign = Annotated[str, typer.Argument(metavar="DESIGN", help=_DESIGN)]
InProcessSolver = Annotated[str, typer.Option(metavar="NAME", help=_SOLVER)]
TargetName = Annotated[
    str | None,
    typer.Option(
        "--target",
        metavar="NAME",
        help="Where the firmware runs (see `cellwright list`). The default is native, which is "
        "this computer. The command `design` runs its tuning trials there.",
    ),
]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"{_SOLVER} The default depends on the target.")
]
Port = Annotated[
    str | None,
    typer.Option(metavar="DEVICE", help="The serial port of firmware that is already running."),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder for all output. The default is build/DESIGN."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the design, as a design file would. A key in a table is written as "
        "in link.baud=9600. A value that is not TOML is taken as text. Can be repeated.",
    ),
]
Quick = Annotated[
    bool, typer.Option("--quick", help="Tune with fewer trials, for a rough result sooner.")
]
Realtime = Annotated[
    bool,
    typer.Option(
        "--realtime", help="Run in real time, instead of as fast as the firmware replies."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="How many runs go on at once. The default is one per core."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Do the runs on the Dask cluster at this address. Its workers need this version of "
        "Cellwright and a C compiler, but no shared folder. Tasks are Python pickles, so use only "
        "a cluster that you trust.",
    ),
]
Probe = Annotated[
    str | None,
    typer.Option(metavar="ID", help="The debug probe to flash through, if there are several."),
]
Fmu = Annotated[
    bool,
    typer.Option("--fmu", help="Also pack the controller as FMUs of FMI 3.0 and 2.0."),
]
