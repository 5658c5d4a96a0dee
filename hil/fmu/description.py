"""Reads a user's FMU, and refuses one that cannot be a plant here."""

import io
import math
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cellwright.codegen.fmu.standard import binary_folder
from cellwright.codegen.units import Unit, unit_called
from cellwright.common.errors import DataError
from cellwright.common.storage import digest

_DESCRIPTION = "modelDescription.xml"
_LARGEST_GIB, _LARGEST_DESCRIPTION_MIB, _MOST_XML_ITEMS = 2, 64, 1_500_000
_COMPRESSIONS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED  # zipfile unpacks others without a bound
_DIMENSIONS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_REALS = ("Real", "Float64", "Float32")


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    kind: str  # as the names of FMI's functions have it
    causality: str
    unit: Unit | None
    size: int
    takes_a_start: bool
    range: tuple[float, float]

    @property
    def is_real(self) -> bool:
        return self.kind in _REALS

    @property
    def is_number(self) -> bool:
        return self.is_real or "Int" in self.kind or self.kind == "Boolean"


@dataclass(frozen=True)
class Description:
    version: int
    model: str
    identifier: str
    token: str
    variables: dict[str, Variable]


class FmuFile:
    """What it has read goes with it to a worker, which may share no folder with its client."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> Description:
        return self.description

    @cached_property
    def content(self) -> bytes:
        if self.path.is_dir():
            raise DataError(f"plant_fmu.file names the folder {self.path}. Name the .fmu file.")
        if not self.path.is_file():
            raise DataError(f"plant_fmu.file names {self.path}, which does not exist.")
        self._check_size(self.path.stat().st_size)
        return self.path.read_bytes()

    @cached_property
    def digest(self) -> str:
        return digest(self.content)

    @cached_property
    def description(self) -> Description:
        names = self._names()
        read = self._parsed()
        version = {"2": 2, "3": 3}.get(read.fmiVersion[0])
        if version is None:
            raise self._refusal(f"is for FMI {read.fmiVersion}. Export it for FMI 2.0 or 3.0")
        if read.coSimulation is None:
            kind = "model exchange" if read.modelExchange else "scheduled execution"
            raise self._refusal(f"is for {kind} only. Export it for co-simulation")
        identifier = read.coSimulation.modelIdentifier
        binary = f"{binary_folder(version)}/{identifier}.so"
        if binary not in names:
            others = sorted(x for x in names if x.startswith("binaries/") and Path(x).suffix)
            has = f"It has only {', '.join(others[:5])}" if others else "It has no binary at all"
            sources = any(each.startswith("sources/") for each in names)
            remedy = "`fmpy compile` builds one from its sources" if sources else "Export it again"
            raise self._refusal(f"has no binary for this machine, {binary}. {has}. {remedy}")
        units = {each.name: _unit(each) for each in read.unitDefinitions}
        variables = {
            name: _variable(name, each, units, version)
            for each in read.modelVariables
            for name in (each.name, *(alias.name for alias in each.aliases))
        }
        return Description(version, read.modelName, identifier, read.guid, variables)

    def _names(self) -> list[str]:
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                self._check_size(sum(each.file_size for each in archive.infolist()))
                if any(each.compress_type not in _COMPRESSIONS for each in archive.infolist()):
                    raise self._refusal("is not compressed by deflate, as FMI requires")
                if _DESCRIPTION in (names := archive.namelist()):
                    with archive.open(_DESCRIPTION) as file:
                        self._check_xml(file.read((_LARGEST_DESCRIPTION_MIB << 20) + 1))
                damaged = archive.testzip()
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise self._refusal(f"is not an FMU, which is a whole zip archive ({error})") from error
        if damaged:
            raise self._refusal(f"is damaged in {damaged}. Copy or export it again")
        if _DESCRIPTION not in names:
            raise self._refusal(f"is not an FMU: it has no {_DESCRIPTION} at its top level")
        return names

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > _LARGEST_GIB << 30:
            raise self._refusal(f"holds more than {_LARGEST_GIB} GiB, the limit")

    def _check_xml(self, xml: bytes) -> None:
        """The parser limits the nesting, but keeps every item in memory."""
        for wrong, what in (
            (len(xml) > _LARGEST_DESCRIPTION_MIB << 20, f"{_LARGEST_DESCRIPTION_MIB} MiB"),
            (
                sum(map(xml.count, b"<=")) > _MOST_XML_ITEMS,
                f"{_MOST_XML_ITEMS:,} tags and attributes",
            ),
        ):
            if wrong:
                raise self._refusal(f"has a {_DESCRIPTION} of more than {what}, the limit")
        if b"<!ENTITY" in xml:
            raise self._refusal(f"has a {_DESCRIPTION} that defines entities. Write them out")

    def _parsed(self) -> Any:
        """Tools bend the schema in ways that do a simulation no harm, so it is not enforced."""
        import fmpy

        try:
            return fmpy.read_model_description(io.BytesIO(self.content), validate=False)
        except Exception as error:  # FMPy has no class of its own for these
            cause = " ".join(str(error).split()).rstrip(".")
            raise self._refusal(f"has a {_DESCRIPTION} that cannot be read: {cause}") from error

    def _refusal(self, what: str) -> DataError:
        return DataError(f"The plant {self.path} {what}.")


def _unit(defined: Any) -> Unit:
    """A name that we know counts before its definition, which some tools leave half done."""
    known, base = unit_called(defined.name), defined.baseUnit
    if known.base is not None or base is None:
        return known
    powers = {name: getattr(base, name) for name in _DIMENSIONS if getattr(base, name)}
    return Unit(defined.name, powers, base.factor, base.offset)


def _variable(name: str, read: Any, units: dict[str, Unit], version: int) -> Variable:
    def own_or_declared(attribute: str) -> Any:
        return getattr(read, attribute) or getattr(read.declaredType, attribute, None)

    unit = own_or_declared("unit")
    whole = "Integer" if version == 2 else "Int64"
    settable = read.variability != "constant" and read.initial in ("exact", "approx")
    return Variable(
        name,
        read.valueReference,
        whole if read.type == "Enumeration" else read.type,
        read.causality,
        units.get(unit, unit_called(unit)) if unit else None,
        math.prod(read.shape or ()),
        (settable or read.causality == "input") and read.causality != "structuralParameter",
        (_bound(own_or_declared("min"), -math.inf), _bound(own_or_declared("max"), math.inf)),
    )


def _bound(text: str | None, otherwise: float) -> float:
    try:
        return float(text or otherwise)
    except ValueError:
        return otherwise
