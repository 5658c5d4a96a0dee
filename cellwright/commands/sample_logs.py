"""Write simulated cycler logs to try the other commands on."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(help="The folder to write them in.")],
    cell: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The PyBaMM parameter set or BPX file to simulate. If left out, it is OKane2022.",
        ),
    ] = None,
    lab: Annotated[
        bool,
        typer.Option("--lab", help="Write the whole test campaign that `fit --physics` wants."),
    ] = False,
) -> None:
    from cellwright.lab.sample_logs import write_sample_logs

    for path in write_sample_logs(folder, cell, lab):
        print(f"Simulated log: {path}")
