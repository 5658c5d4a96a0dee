"""Write each electrochemical model of a cell file as a BPX file.

What had to be assumed, such as the geometry, is listed in each file's description.
"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    cell: Annotated[Path, typer.Argument(metavar="CELL.toml", help="From `fit --physics`.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write them in.")],
) -> None:
    from cellwright.lab.batteries import export_models

    for path in export_models(cell, out):
        print(f"BPX file: {path}")
