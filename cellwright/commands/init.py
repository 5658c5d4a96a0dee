"""Write a design file that explains every key."""

from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file is named NAME.toml.")],
    design: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The built-in design to start from. The default is NAME if a design has that "
            "name, and otherwise thermal-track.",
        ),
    ] = None,
) -> None:
    from cellwright.design.starter import write_starter

    print(f"Design file: {write_starter(name, design)}")
