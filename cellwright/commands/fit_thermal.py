"""Fit a pack's thermal model and pump to a logged run."""

from pathlib import Path
from typing import Annotated

import typer

from cellwright.commands.shared.options import (
    temperature,
)
from cellwright.common.errors import InputError


def command(
    log: Annotated[
        Path,
        typer.Argument(help="A CSV file with the same columns as a thermal design's trace.csv."),
    ],
    ambient: Annotated[float, temperature("The ambient temperature of the run.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The design file to write.")],
) -> None:
    from cellwright.lab.fitting import thermal as fitting

    if out.exists():
        raise InputError(f"{out} exists already. Choose another --out, or remove it.")
    found = fitting.fit_thermal(fitting.read_log(log), ambient)
    found.write(out)
    print(f"RMSE {found.rmse_K:.3g} K. Design file: {out}")
