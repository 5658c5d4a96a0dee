"""Write simulated cycler logs to try the other commands on."""

from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(help="The folder to write them in.")]) -> None:
    from cellwright.lab.sample_logs import write_sample_logs

    for path in write_sample_logs(folder):
        print(f"Simulated log: {path}")
