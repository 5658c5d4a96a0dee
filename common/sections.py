"""Tables of keys in users' files, and errors that name the key at fault."""

import re
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cellwright.common.errors import InputError, choices

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
_LEAST_LIKENESS = 1.2  # of 2
_MOST_PROBLEMS, _LONGEST_KEY = 20, 200  # finding the nearest key is slow
_LONGEST_PROBLEM = 2000


class Section(BaseModel):
    """Strict, so that "5" is not taken for 5, nor true for 1."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], values: Mapping[str, Any], source: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        found = error.errors()[:_MOST_PROBLEMS]
        problems = " ".join(_explain(model, each)[:_LONGEST_PROBLEM] for each in found)
        if (more := error.error_count() - _MOST_PROBLEMS) > 0:
            problems += f" There are {more} more mistakes."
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
    key = ".".join(map(str, problem["loc"]))[:_LONGEST_KEY]
    value, kind = problem["input"], problem["type"]
    if kind == "extra_forbidden":
        return f"unknown key {key!r}. {_offer(key, model)}"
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


def _offer(wrong: str, model: type[BaseModel]) -> str:
    """A key may be misspelt, or be in the wrong table."""

    def likeness(key: str) -> float:
        pairs = ((wrong, key), (wrong.rpartition(".")[2], key.rpartition(".")[2]))
        return sum(SequenceMatcher(None, a.lower(), b.lower()).ratio() for a, b in pairs)

    nearest = max(keys(model), key=likeness)
    if likeness(nearest) >= _LEAST_LIKENESS:
        return f"Did you mean {nearest!r}?"
    return f"No key is like it. The keys and tables here are: {', '.join(model.model_fields)}."
