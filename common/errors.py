"""Errors that end a command with a sentence rather than a traceback."""

import difflib
import traceback
from collections.abc import Iterable

USERS_MODULE = "cellwright_own_design"  # the name under which a user's Python file runs


class CellwrightError(Exception):
    """The message names the cause and the remedy."""

    exit_status = 3


class InputError(CellwrightError):
    """A design, a file or an option is wrong. The message names the part at fault."""

    exit_status = 2


class DataError(InputError):
    """A user's data cannot be read, or cannot give what is asked of it."""


class PlantError(CellwrightError):
    """A simulation could not go on."""


class ToolError(CellwrightError):
    """A tool, the target or the link is not usable."""


def users_mistake(error: BaseException) -> InputError | None:
    """An unexpected error that came by way of a user's own Python file, with its last line."""
    if isinstance(error, CellwrightError | OSError) or not isinstance(error, Exception):
        return None
    for frame, line in reversed([*traceback.walk_tb(error.__traceback__)]):
        if frame.f_globals.get("__name__") == USERS_MODULE:
            place = f"Line {line} of {frame.f_globals.get('__file__')}"
            return InputError(f"{place} failed: {type(error).__name__}: {error}.")
    return None


def exit_status(error: BaseException) -> int:
    error = users_mistake(error) or error
    return error.exit_status if isinstance(error, CellwrightError) else ToolError.exit_status


def sentence(error: BaseException) -> str:
    error = users_mistake(error) or error
    if isinstance(error, CellwrightError):
        return str(error)
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{place}. Put that right and run the command again."
    return f"{type(error).__name__}: {error}. This is unexpected; --debug shows where."


def choices(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, and lists them all."""
    names = list(valid)
    nearest = difflib.get_close_matches(wrong.lower(), names, n=1, cutoff=0.5)
    offer = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{offer}The choices are: {', '.join(names)}."


def check_several(name: str, value: object) -> None:
    """One item in brackets is not a tuple, which is easy to miss."""
    if not isinstance(value, Iterable):
        item = f"{type(value).__name__}(...)"
        raise InputError(f"{name} must be a tuple. One item needs a comma, as in ({item},).")
