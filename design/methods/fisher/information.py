"""What inputs tell about a model's unknowns: their sensitivities."""

import casadi as ca
import numpy as np

from cellwright.design.model import Model


def simulation(model: Model, inputs: int, samples: int, sample_s: float) -> ca.Function:
    """Maps (a column of held inputs for each sample, the unknowns) to the states at each sample's
    end, the readings at its start and at its end, and a column for each of the latter: its slopes
    along the unknowns' logarithms, in units of its noise.
    """
    advance, measure = model.functions(inputs, sample_s)
    state, held, unknowns = advance.sx_in()
    slopes = ca.SX.sym("slopes", state.numel(), unknowns.numel())
    later = advance(state, held, unknowns)
    starts, ends = (measure(end, held, unknowns) for end in (state, later))

    def total_slopes(value: ca.SX) -> ca.SX:
        return ca.jacobian(value, state) @ slopes + ca.jacobian(value, unknowns) @ ca.diag(unknowns)

    carried = [ca.vertcat(x, ca.vec(s)) for x, s in ((state, slopes), (later, total_slopes(later)))]
    told = total_slopes(ends / ca.DM([*model.sensors.values()])).T
    found = [*map(ca.densify, (carried[1], later, starts, ends, told))]
    step = ca.Function("step", [carried[0], held, unknowns], found, {"cse": True})
    given = [ca.MX.sym("inputs", inputs, samples), ca.MX.sym("unknowns", unknowns.numel())]
    first = np.r_[[*model.state.values()], np.zeros(slopes.numel())]
    return ca.Function("simulation", given, step.mapaccum(samples)(first, *given)[1:])


def simulate(model: Model, inputs: np.ndarray, sample_s: float) -> list[np.ndarray]:
    """The same, for the nominal model."""
    count, samples = inputs.shape
    found = simulation(model, count, samples, sample_s)(inputs, [*model.unknowns.values()])
    return [each.full() for each in found]


def log_det(slopes: ca.MX) -> ca.MX:
    """Of the Fisher information."""
    matrix = ca.SX.sym("matrix", slopes.size1(), slopes.size1())
    pivots = ca.ldl(ca.tril2symm(ca.tril(matrix)), False)[0]
    return ca.Function("log_det", [matrix], [ca.sum1(ca.log(pivots))])(slopes @ slopes.T)


def hidden(slopes: np.ndarray) -> np.ndarray:
    """Which unknowns can change, alone or together, without a trace in the readings."""
    sizes, directions = np.linalg.eigh(slopes @ slopes.T)
    return (np.abs(directions[:, sizes <= 1e-14 * sizes.max()]) > 0.1).any(axis=1)
