"""The keys that every design file has."""

import re
from collections.abc import Mapping
from inspect import get_annotations
from itertools import takewhile
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field

from cellwright.codegen.precision import Precision
from cellwright.codegen.prefix import DEFAULT_PREFIX
from cellwright.codegen.protection.settings import ProtectionSwitch
from cellwright.common.sections import Positive, Section
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.fmu.settings import PlantFmuSettings

Keys = Mapping[str, str]  # the names in each table, with spaces between; "" is the top level
Baud = Literal[9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600]


def _check_identifier(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", text, re.ASCII):
        raise ValueError(
            f"{text!r} is not a C identifier: use letters, digits and _, and no digit first"
        )
    return text


Identifier = Annotated[str, AfterValidator(_check_identifier)]


class LinkSettings(Section):
    baud: Baud = Field(115200, description="Of the serial line; it sets the wire time")


class EstimateSettings(Section):
    clock_MHz: Positive = Field(64.0, description="Turns QEMU's instruction count into time")
    cycles_per_instruction: Positive = 2.0


class Settings(Section):
    file_keys: ClassVar[tuple[str, ...]] = ()  # in a design file, these are relative to it

    name: str | None = Field(None, min_length=1, description="A label for results and the C code")
    seed: int = Field(0, ge=0, description="Draws the plant, the mismatch and the noise")
    budget_s: Positive | None = Field(None, description="For each reply; default: the sample time")
    duration_s: Positive = Field(le=1e7, description="Length of the run")
    allowed_fallback_steps: int = Field(0, ge=0, description="More than this fails the verdict")
    precision: Precision | None = Field(
        None, description="Of the firmware's numbers, double or single; default: the target's"
    )
    prefix: Identifier = Field(DEFAULT_PREFIX, description="Begins every name in the exported C")
    link: LinkSettings = LinkSettings()
    estimate: EstimateSettings = EstimateSettings()
    faults: list[Fault] = Field([], max_length=100)
    plant_fmu: PlantFmuSettings | None = None

    @classmethod
    def ours(cls, *keys: str) -> set[str]:
        """A user's own settings may declare keys of these names, which then mean something else."""
        subclasses = takewhile(lambda each: each is not Settings, cls.__mro__)
        return {*keys} - {name for each in subclasses for name in get_annotations(each)}

    def for_export(self) -> dict[str, Any]:
        return self.model_dump(include=self.ours("precision", "prefix"))

    def for_plant(self) -> PlantFmuSettings | None:
        return self.plant_fmu if self.ours("plant_fmu") else None

    def for_tuning(self, *ignored: str, always: Keys | None = None) -> dict[str, Any]:
        """As JSON values, without the keys of the rig, the export and protection. With `always`,
        any other key counts only where it is not at its default, so a new one makes nothing stale.
        """
        rig = "name", "budget_s", "link", "estimate", "allowed_fallback_steps", "faults"
        protection = (name for name, value in self if isinstance(value, ProtectionSwitch))
        exclude = {*rig, *self.ours("precision", "prefix", "plant_fmu"), *protection, *ignored}
        values = self.model_dump(mode="json", exclude=exclude)
        if always is None:
            return values
        changed = self.model_dump(mode="json", exclude=exclude, exclude_defaults=True)
        for table, names in always.items():
            source = values[table] if table else values
            target = changed.setdefault(table, {}) if table else changed
            target |= {name: source[name] for name in names.split()}
        return {name: changed[name] for name in values if name in changed}
