"""Polynomials by their values at a few well-chosen points, across a layer or along a radius."""

from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.special import roots_jacobi


class Element(NamedTuple):
    weights: np.ndarray  # of the points in a mean
    slopes: np.ndarray  # at each point, from the values
    integrals: np.ndarray  # from the first point to each, likewise


@cache
def across(count: int) -> Element:
    """Lobatto's points from 0 to 1, which include both faces."""
    inner = roots_jacobi(count - 2, 1, 1)[0] if count > 2 else []
    points = (np.r_[-1, inner, 1] + 1) / 2 if count > 1 else np.ones(1)
    powers = np.arange(1, count + 1)
    integrals = points[:, None] ** powers / powers @ _to_powers(points)
    return Element(integrals[-1], _slopes(points), integrals)


@cache
def along_radius(count: int) -> Element:
    """Radau's points in the square of the radius. The last is on the surface."""
    squares = (np.r_[roots_jacobi(count - 1, 1, 0.5)[0], 1] + 1) / 2
    weights = 3 / (2 * np.arange(count) + 3) @ _to_powers(squares)
    return Element(weights, 2 * np.sqrt(squares)[:, None] * _slopes(squares), np.empty(0))


def stiffness(element: Element, diffusivities: ca.SX) -> ca.SX:
    return element.slopes.T @ ca.diag(element.weights * diffusivities) @ element.slopes


def solved(matrix: ca.SX, right: ca.SX) -> ca.SX:
    """By elimination without pivoting, which leaves a band's zeros alone."""
    rows, size = ca.vertsplit(ca.horzcat(matrix, right)), matrix.size1()
    for i in range(size):
        rows[i] = rows[i] * (1 / rows[i][i])
        for later in range(i + 1, size):
            rows[later] = rows[later] - rows[later][i] * rows[i]
    found = [row[size:] for row in rows]
    for i in reversed(range(size)):
        for later in range(i + 1, size):
            found[i] = found[i] - rows[i][later] * found[later]
    return ca.vertcat(*found)


def _to_powers(points: np.ndarray) -> np.ndarray:
    return np.linalg.inv(np.vander(points, increasing=True))


def _slopes(points: np.ndarray) -> np.ndarray:
    powers = np.arange(len(points))
    return powers * points[:, None] ** np.maximum(powers - 1, 0) @ _to_powers(points)
