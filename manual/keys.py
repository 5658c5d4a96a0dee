"""The keys of the designs, arranged so that each is described once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache

from benchmarks import sheet
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import find_design
from cellwright.design.keys import Key, Table, tables
from cellwright.design.settings import Settings
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.fmu.settings import Connection, PlantFmuSettings

_HEADER = ["Key", "Default", "Allowed", "Meaning"]


@dataclass
class Row:
    """A key that means the same in several designs, whose defaults may differ."""

    table: str
    key: Key
    defaults: dict[str, str] = field(default_factory=dict)

    @property
    def is_shared(self) -> bool:
        return len({*map(family_of, self.defaults)}) > 1

    def cells(self, usual: list[str]) -> list[str]:
        """`usual` are the designs that the reader takes a row to be about."""
        by_default = defaultdict(list)
        for design, default in self.defaults.items():
            by_default[default].append(design)
        commonest, *others = sorted(by_default, key=lambda x: -len(by_default[x]))
        default = "; ".join([commonest, *(f"{x} in {named(by_default[x])}" for x in others)])
        only = f" Only in {named(self.defaults)}." if {*usual} - self.defaults.keys() else ""
        return [f"`{self.key.name}`", default, self.key.allowed, self.key.meaning + only]


@dataclass(frozen=True)
class Section:
    name: str
    meaning: str
    designs: list[str]
    rows: list[Row]
    elsewhere: list[str] = field(default_factory=list)  # its keys that are among the shared ones

    @property
    def table(self) -> sheet.Table | str:
        rows = [each.cells(self.designs) for each in self.rows]
        return sheet.Table(header=_HEADER, rows=rows) if rows else ""


def named(designs: Iterable[str]) -> str:
    *most, last = (f"`{each}`" for each in designs)
    return f"{', '.join(most)} and {last}" if most else last


def family_of(design: str) -> str:
    """The design's package, or its module if it has none, under design/builtin."""
    module = BUILT_IN[design].location.partition(":")[0]
    return ".".join(module.split(".")[: 1 + module.startswith("papers.")])


def families() -> list[str]:
    first = ["bms", "charger", "monitor", "thermal"]
    return list(dict.fromkeys([*first, *map(family_of, BUILT_IN)]))


def designs_of(family: str) -> list[str]:
    return [each for each in BUILT_IN if family_of(each) == family]


def common_tables() -> list[Table]:
    return [
        *tables(Settings, None),
        *tables(Fault, None, "[faults]"),
        *tables(PlantFmuSettings, None, "plant_fmu"),
        *tables(Connection, None, "plant_fmu.inputs.NAME"),
    ]


@cache
def own_tables(design: str) -> list[Table]:
    """Without the common keys, unless the design changes them."""
    model = find_design(design, design).settings_type
    common = {(each.name, key) for each in tables(Settings, None) for key in each.keys}
    found = (
        replace(each, keys=[key for key in each.keys if (each.name, key) not in common])
        for each in tables(model, model.model_validate({}))
    )
    return [each for each in found if each.keys]


def common() -> Iterator[Section]:
    for each in common_tables():
        rows = [Row(each.name, key, {"": _default(key)}) for key in each.keys]
        yield Section(each.name, each.meaning, [], rows)


def of_family(family: str) -> Iterator[Section]:
    designs = designs_of(family)
    meanings = {each.name: each.meaning for name in designs for each in own_tables(name)}
    for name, meaning in meanings.items():
        rows = [x for x in _rows() if x.table == name and x.defaults.keys() & {*designs}]
        elsewhere = [each.key.name for each in rows if each.is_shared]
        yield Section(name, meaning, designs, [x for x in rows if not x.is_shared], elsewhere)


def shared() -> Iterator[Section]:
    """For each table, a section for each set of designs that have the same keys in it."""
    grouped = defaultdict(list)
    for each in _rows():
        if each.is_shared:
            grouped[each.table, tuple(each.defaults)].append(each)
    for name, designs in sorted(grouped, key=lambda x: (x[0], -len(x[1]))):
        yield Section(name, "", [*designs], grouped[name, designs])


@cache
def _rows() -> list[Row]:
    rows: dict[tuple[str, Key], Row] = {}
    for design in BUILT_IN:
        for table in own_tables(design):
            for key in table.keys:
                alike = table.name, replace(key, default=None)
                rows.setdefault(alike, Row(table.name, key)).defaults[design] = _default(key)
    return [*rows.values()]


def _default(key: Key) -> str:
    return f"`{key.default}`" if key.default else "required" if key.required else "left out"
