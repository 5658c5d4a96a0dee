"""Errors that end a command with a sentence rather than a traceback."""

import difflib
from collections.abc import Iterable


class CellwrightError(Exception):
    """The message names the cause and the remedy."""

    exit_status = 3


class InputError(CellwrightError):
    """A design, file or option is wrong."""

    exit_status = 2


class DataError(InputError):
    """A user's data cannot be read, or cannot give what is asked of it."""


class PlantError(CellwrightError):
    """A simulation could not go on."""


class ToolError(CellwrightError):
    """A tool, the target or the link is not usable."""


def exit_status(error: BaseException) -> int:
    return error.exit_status if isinstance(error, CellwrightError) else ToolError.exit_status


def sentence(error: BaseException) -> str:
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
