"""Limits on what a file of TOML or JSON holds, so that nothing which reads it later overflows."""

from typing import Any

from cellwright.common.errors import DataError

DEEPEST = 32
MOST_DIGITS = 300  # a float holds no more than 308
_TOO_LARGE = 10**MOST_DIGITS


def too_deep(source: str) -> DataError:
    return DataError(f"{source} is nested more than {DEEPEST} levels deep, which is the limit.")


def too_long_a_number(source: str) -> DataError:
    return DataError(f"{source} has a number of more than {MOST_DIGITS} digits, the limit.")


def check_nesting(value: Any, source: str, depth: int = 0) -> None:
    if depth > DEEPEST:
        raise too_deep(source)
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            check_nesting(each, source, depth + 1)
    elif isinstance(value, int) and abs(value) >= _TOO_LARGE:
        raise too_long_a_number(source)
