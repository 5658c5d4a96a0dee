"""The names of signals that a pack has several of."""

_UNITS = "A", "Ah", "V", "degC", "duty"


def numbered(name: str, count: int) -> list[str]:
    """From 1. A unit stays last, as in voltage_3_V."""
    stem, _, unit = name.rpartition("_")
    if unit in _UNITS:
        return [f"{stem}_{number}_{unit}" for number in range(1, count + 1)]
    return [f"{name}_{number}" for number in range(1, count + 1)]
