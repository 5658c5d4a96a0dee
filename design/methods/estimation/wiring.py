"""Puts an observer between a controller's sensors and the measurements that its law wishes for."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.observer import Observer
from cellwright.common.errors import InputError, choices


def readings_of(
    controller: Controller, sensors: Collection[str], estimated: Collection[str]
) -> dict[str, ca.SX]:
    """A symbol for each measurement that still crosses the link."""
    wished = {each.name: each for each in controller.measurements}
    if getattr(controller.law, "observer", None):
        kind = type(controller.law).__name__
        raise InputError(
            f"The {kind} of {controller.name} has an observer already, and can have only one. "
            "Remove that observer or the estimation method."
        )
    for name in sensors:
        check_among(name, wished, "measurement of the controller")
    unsensed = set(estimated) - set(sensors)
    for name in sorted(unsensed & wished.keys()):
        if np.isfinite(wished[name].trip).any():
            raise InputError(
                f"{name} is only estimated, so the guard cannot trip on it. Remove the trip limits "
                "from that Measurement, and set them on one that a sensor reads."
            )
    return {name: ca.SX.sym(name) for name in wished if name not in unsensed}


def observed(
    controller: Controller, readings: Mapping[str, ca.SX], observer: Observer
) -> Controller:
    """The fallback sees what is only estimated as a bad reading."""
    wished = {each.name: each for each in controller.measurements}
    given = [ca.vertcat(*readings.values()), ca.SX.sym("parameters", len(controller.parameters))]
    gaps = ca.vertcat(*(readings.get(name, math.nan) for name in wished))
    return replace(
        controller,
        measurements=tuple(wished[name] for name in readings),
        law=replace(controller.law, observer=observer),  # type: ignore[type-var]
        fallback=ca.Function("fallback", given, [controller.fall_back(gaps, given[1])]),
    )


def check_among(name: str, names: Collection[str], what: str) -> None:
    if name not in names:
        raise InputError(f"{name!r} is no {what}. {choices(name, names)}")
