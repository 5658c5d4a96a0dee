"""The keys that every design file has."""

import re
from collections.abc import Mapping
from contextlib import suppress
from inspect import get_annotations
from itertools import takewhile
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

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


def _hexadecimal(given: Any) -> str:
    with suppress(TypeError, ValueError):
        identity = bytes(given) if isinstance(given, list) else bytes.fromhex(given)
        if len(identity) == 16:
            return identity.hex()
    raise ValueError(
        "must be a list of 16 numbers from 0 to 255, or 32 hexadecimal digits in quotes"
    )


Identity = Annotated[str, BeforeValidator(_hexadecimal)]


class LinkSettings(Section):
    """The serial line between the host and the target."""

    baud: Baud = Field(
        115200,
        description="The speed of the serial line. The time that a sample and its reply spend on "
        "the wire at this speed counts towards the response time.",
    )


class EstimateSettings(Section):
    """The processor for which compute times are estimated on the targets qemu-m4 and qemu-m7."""

    clock_MHz: Positive = Field(
        64.0,
        description="The clock frequency of the processor. The estimated compute time is the "
        "number of instructions, times cycles_per_instruction, divided by this "
        "frequency.",
    )
    cycles_per_instruction: Positive = Field(
        2.0,
        description="The mean number of clock cycles that the processor takes for one instruction.",
    )


class Settings(Section):
    """The keys that every design has.

    Subclass this pydantic model to add your own. If a key names a file that the design reads, list
    it in the class attribute `file_keys`. Its path is then relative to the design file, its content
    counts towards the hash of a tuning, and Dask workers are sent it.
    """

    file_keys: ClassVar[tuple[str, ...]] = ()  # in a design file, these are relative to it

    name: str | None = Field(
        None,
        min_length=1,
        description="A label for the results and the exported C. If it is left out, the name of "
        "the design file or of the built-in design is used.",
    )
    seed: int = Field(
        0,
        ge=0,
        description="The seed of the random draws of a run: the simulated plant, its mismatch "
        "with the controller's model, the sensor noise and the injected faults.",
    )
    budget_s: Positive | None = Field(
        None,
        description="The longest time that the target may take to answer a sample, including the "
        "time on the serial line. If it is left out, the budget is one sample time.",
    )
    duration_s: Positive = Field(
        le=1e7,
        description="The length of the run, which is rounded up to a whole number of samples.",
    )
    allowed_fallback_steps: int = Field(
        0,
        ge=0,
        description="The number of samples in which the fallback may replace the control law, for "
        "example after a failed solve. One more fails the verdict.",
    )
    precision: Precision | None = Field(
        None,
        description="The floating-point precision of all of the firmware's numbers. If it is left "
        "out, it is single on the target qemu-m4 and double on the others.",
    )
    prefix: Identifier = Field(
        DEFAULT_PREFIX,
        description="The C identifier that begins every name in the exported C. Give two "
        "controllers different prefixes to link them into one image.",
    )
    former_identity: Identity | None = Field(
        None,
        description="Lets the firmware restore the saved blocks, of format 1, of an earlier export "
        "of this design and cell. Give the 16 numbers of cw_design_identity in that tree's "
        "generated/cw_identity.c as a list, or a block's bytes 4 to 19 in hexadecimal.",
    )
    link: LinkSettings = LinkSettings()
    estimate: EstimateSettings = EstimateSettings()
    faults: list[Fault] = Field(
        [],
        max_length=100,
        description="The faults to inject into a run, each in a [[faults]] table of its own.",
    )
    plant_fmu: PlantFmuSettings | None = Field(
        None,
        description="An FMU to run the controller against. If it is left out, the design's own "
        "simulated plant is used.",
    )

    @classmethod
    def ours(cls, *keys: str) -> set[str]:
        """A user's own settings may declare keys of these names, which then mean something else."""
        subclasses = takewhile(lambda each: each is not Settings, cls.__mro__)
        return {*keys} - {name for each in subclasses for name in get_annotations(each)}

    def for_export(self) -> dict[str, Any]:
        return self.model_dump(include=self.ours("precision", "prefix"))

    def named_identity(self) -> str | None:
        return self.former_identity if self.ours("former_identity") else None

    def for_plant(self) -> PlantFmuSettings | None:
        return self.plant_fmu if self.ours("plant_fmu") else None

    def for_tuning(self, *ignored: str, always: Keys | None = None) -> dict[str, Any]:
        """As JSON values, without the keys of the rig, the export and protection. With `always`,
        any other key counts only where it is not at its default, so a new one makes nothing stale.
        """
        rig = "name", "budget_s", "link", "estimate", "allowed_fallback_steps", "faults"
        protection = (name for name, value in self if isinstance(value, ProtectionSwitch))
        export = self.ours("precision", "prefix", "former_identity", "plant_fmu")
        exclude = {*rig, *export, *protection, *ignored}
        values = self.model_dump(mode="json", exclude=exclude)
        if always is None:
            return values
        changed = self.model_dump(mode="json", exclude=exclude, exclude_defaults=True)
        for table, names in always.items():
            source = values[table] if table else values
            target = changed.setdefault(table, {}) if table else changed
            target |= {name: source[name] for name in names.split()}
        return {name: changed[name] for name in values if name in changed}
