"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DesignName = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A built-in name, a TOML file, or all.")
]
OneDesign = Annotated[str, typer.Argument(metavar="DESIGN", help="A built-in name or a TOML file.")]
InProcessSolver = Annotated[str, typer.Option(help="acados or static.")]
TargetName = Annotated[
    str | None, typer.Option("--target", help="Default: native. With design, trials run on it.")
]
Solver = Annotated[str | None, typer.Option(help="acados or static; default: the target's.")]
Port = Annotated[str | None, typer.Option(help="The serial port of a target that is running.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Default: build/DESIGN.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a design key.")
]
Quick = Annotated[bool, typer.Option("--quick", help="Shrink tuning budgets.")]
Realtime = Annotated[bool, typer.Option("--realtime", help="Pace the run by the wall clock.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Local workers; default: one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")
]
Probe = Annotated[str | None, typer.Option(help="Which debug probe, if several.")]
Fmu = Annotated[
    bool, typer.Option("--fmu", help="With codegen: also pack the controller as an FMU.")
]
