"""The keys that every design file has, and errors that name the key at fault."""

import re
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from inspect import get_annotations
from itertools import takewhile
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from cellwright.codegen.errors import InputError, choices
from cellwright.codegen.precision import Precision
from cellwright.codegen.prefix import DEFAULT_PREFIX
from cellwright.codegen.protection.settings import ProtectionSwitch
from cellwright.hil.faults.kinds import Fault

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Baud = Literal[9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600]


def _check_identifier(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", text, re.ASCII):
        raise ValueError(
            f"{text!r} is not a C identifier: use letters, digits and _, and no digit first"
        )
    return text


Identifier = Annotated[str, AfterValidator(_check_identifier)]


class Section(BaseModel):
    """Strict, so that "5" is not taken for 5, nor true for 1."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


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

    def for_export(self) -> dict[str, Any]:
        """A user's own settings may declare keys of these names, which then mean something else."""
        subclasses = takewhile(lambda each: each is not Settings, type(self).__mro__)
        own = {name for each in subclasses for name in get_annotations(each)}
        return self.model_dump(include={"precision", "prefix"} - own)

    def for_tuning(self, *ignored: str) -> dict[str, Any]:
        """As JSON values, without the keys of the rig, the export and protection."""
        rig = "name", "budget_s", "link", "estimate", "allowed_fallback_steps", "faults"
        protection = (name for name, value in self if isinstance(value, ProtectionSwitch))
        return self.model_dump(
            mode="json", exclude={*rig, *self.for_export(), *protection, *ignored}
        )


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], values: Mapping[str, Any], source: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = " ".join(_explain(model, problem) for problem in error.errors())
        raise InputError(f"{source}: {problems}") from error


def keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        options = get_args(field.annotation) or (field.annotation,)
        sections = [
            each for each in options if isinstance(each, type) and issubclass(each, BaseModel)
        ]
        if sections:
            yield from keys(sections[0], f"{prefix}{name}.")
        else:
            yield prefix + name


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    key = ".".join(map(str, problem["loc"]))
    value, kind = problem["input"], problem["type"]
    if kind == "extra_forbidden":
        return f"unknown key {key!r}. Did you mean {_nearest_key(key, list(keys(model)))!r}?"
    if kind == "missing":
        return f"{key} is missing."
    if kind == "value_error":
        return f"{key + ': ' if key else ''}{problem['ctx']['error']}."
    if kind == "model_type":
        return f"{key} is a table, [{key}], and cannot be {value!r}."
    if kind == "list_type" and isinstance(value, dict):
        return f"{key} is a list, and a table in it begins with [[{key}]]."
    if kind == "literal_error" and isinstance(value, str):
        valid = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        if valid:
            return f"{key} cannot be {value!r}. {choices(value, valid)}"
    return f"{key} is {value!r}, but {problem['msg'].replace('Input should', 'it should')}."


def _nearest_key(wrong: str, valid: list[str]) -> str:
    """A key may be misspelt, or be in the wrong table."""

    def likeness(key: str) -> float:
        pairs = ((wrong, key), (wrong.rpartition(".")[2], key.rpartition(".")[2]))
        return sum(SequenceMatcher(None, a.lower(), b.lower()).ratio() for a, b in pairs)

    return max(valid, key=likeness)
