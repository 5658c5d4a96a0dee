"""Writes docs/keys, the reference of every design's keys: `python -m manual.keys`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from cellwright.common.storage import write_together
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import find_design
from cellwright.design.keys import Key, Table, tables
from cellwright.design.settings import Settings
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.fmu.settings import Connection, PlantFmuSettings

FOLDER = Path(__file__).parents[1] / "docs/keys"
_NOTICE = "<!-- `make format` writes this page from the settings models. Edit those instead. -->"
_COMMON = """Every [design file](../design-files.md) may have these keys, whichever design it names.
On the command line, a key in a table has the table's name before it, as in `--set link.baud=9600`.
Each built-in design has more keys of its own: {links}."""
_OWN = """These keys go in a [design file](../design-files.md) with `design = "{name}"`, beside the
[keys of every design](common.md). `cellwright init NAME --design {name}` writes such a file.
On the command line, a key in a table has the table's name before it, as in
`--set {example}=...`."""


def common_tables() -> list[Table]:
    return [
        *tables(Settings, None),
        *tables(Fault, None, "[faults]"),
        *tables(PlantFmuSettings, None, "plant_fmu"),
        *tables(Connection, None, "plant_fmu.inputs.NAME"),
    ]


def own_tables(name: str) -> list[Table]:
    """Without the common keys, unless the design changes them."""
    model = find_design(name, name).settings_type
    common = {(each.name, key) for each in tables(Settings, None) for key in each.keys}
    found = (
        replace(each, keys=[key for key in each.keys if (each.name, key) not in common])
        for each in tables(model, model.model_validate({}))
    )
    return [each for each in found if each.keys]


def pages() -> dict[Path, str]:
    links = ", ".join(f"[`{name}`]({name}.md)" for name in BUILT_IN)
    found = {"common": _page("every design", _COMMON.format(links=links), common_tables())}
    for name in BUILT_IN:
        _, first, *_ = own = own_tables(name)
        opening = _OWN.format(name=name, example=f"{first.name}.{first.keys[0].name}")
        found[name] = _page(f"`{name}`", opening, own)
    return {FOLDER / f"{name}.md": text for name, text in found.items()}


def _page(subject: str, opening: str, shown: Iterable[Table]) -> str:
    lines = [f"# Keys of {subject}", "", _NOTICE, "", opening]
    for table in shown:
        if table.name:
            lines += ["", f"## `[{table.name}]`", "", table.meaning]
        lines += ["", "| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
        lines += map(_row, table.keys)
    return "\n".join(lines) + "\n"


def _row(key: Key) -> str:
    default = f"`{key.default}`" if key.default else "required" if key.required else "left out"
    cells = f"`{key.name}`", default, key.allowed, key.meaning
    return "| " + " | ".join(each.replace("|", r"\|") for each in cells) + " |"


if __name__ == "__main__":
    write_together(pages())
