"""Algorithms 1 and 2 of the thesis, with all of a batch's rollouts done at once."""

from collections.abc import Callable, Sequence

import numpy as np
import torch

from cellwright.codegen.torch_network import tanh_network, weights_of
from cellwright.design.methods.residual.settings import Recipe
from cellwright.design.methods.residual.system import System
from cellwright.design.methods.residual.windows import Windows

Rates = Callable[[torch.Tensor], torch.Tensor]

# A rollout depends on itself only through the network's weak slope in the state, so each sweep
# over the whole window gains more than a digit.
_SWEEPS = 2
_FLATNESS = 0.02


def first_weights(widths: Sequence[int], seed: int) -> list[float]:
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        return weights_of(tanh_network(widths))


def rollout_errors(
    rates: Rates,
    features: torch.Tensor,
    state_scale: torch.Tensor,
    response: torch.Tensor,
    rate_errors: torch.Tensor,
    sweeps: int = _SWEEPS,
) -> torch.Tensor:
    """Equation 3.56, less the measurements. The network is fed its own predicted states."""
    states, moved = len(state_scale), features
    for _ in range(sweeps):
        errors = (response @ (rate_errors + rates(moved)).flatten(1)[..., None]).view_as(
            rate_errors
        )
        moved = features + torch.nn.functional.pad(
            errors / state_scale, (0, features.shape[-1] - states)
        )
    return errors


def train(
    system: System,
    recipe: Recipe,
    windows: Windows,
    widths: Sequence[int],
    weights: Sequence[float],
    confidence: float,
    seed: int,
) -> list[float]:
    torch.set_num_threads(1)
    network, random = tanh_network(widths, weights), torch.Generator().manual_seed(seed)

    def rates(features: torch.Tensor) -> torch.Tensor:
        return confidence * torch.tanh(network(features))

    build = _safe_loss if recipe.safe else _thesis_loss
    loss = build(system, recipe, windows, rates, confidence, random)
    optimiser = torch.optim.AdamW(
        network.parameters(), recipe.learning_rate, weight_decay=recipe.weight_decay, fused=True
    )
    for epoch in range(recipe.epochs):
        if recipe.safe:
            optimiser.param_groups[0]["lr"] = recipe.learning_rate * min(
                2 - 2 * epoch / recipe.epochs, 1
            )
        optimiser.zero_grad()
        loss().backward()
        if recipe.gradient_limit:
            torch.nn.utils.clip_grad_norm_(network.parameters(), recipe.gradient_limit)
        optimiser.step()
    return weights_of(network)


def _tensors(system: System, windows: Windows) -> list[torch.Tensor]:
    parts = (
        system.features(windows.rows),
        system.scale[: system.states],
        windows.response,
        windows.rate_errors,
        windows.smooth_rate_errors,
    )
    return [torch.tensor(np.asarray(part), dtype=torch.float32) for part in parts]


def _thesis_loss(
    system: System,
    recipe: Recipe,
    windows: Windows,
    rates: Rates,
    _: float,
    random: torch.Generator,
) -> Callable[[], torch.Tensor]:
    features, state_scale, response, rate_errors, smooth_errors = _tensors(system, windows)
    growth = recipe.error_growth ** (torch.arange(rate_errors[..., 0].numel()) % recipe.batch)

    def derivative() -> torch.Tensor:
        return (smooth_errors + rates(features))[:, :-1].square().mean()

    def trajectory() -> torch.Tensor:
        noise = torch.randn(rate_errors.shape, generator=random) * recipe.prediction_noise
        disturbed = rate_errors + noise / system.sample_s
        errors = rollout_errors(rates, features, state_scale, response, disturbed)
        counted = errors * (errors.abs() > recipe.error_threshold)
        at = features.clone().requires_grad_()
        slopes = [
            torch.autograd.grad(each.sum(), at, create_graph=True)[0][..., : system.states]
            for each in rates(at).unbind(-1)
        ]
        steepness = torch.stack(slopes).square().sum()
        return growth @ counted.square().sum(-1).flatten() + recipe.jacobian_weight * steepness

    return derivative if recipe.loss == "derivative" else trajectory


def _safe_loss(
    system: System,
    recipe: Recipe,
    windows: Windows,
    rates: Rates,
    confidence: float,
    random: torch.Generator,
) -> Callable[[], torch.Tensor]:
    """In units of the confidence, so that one set of hyperparameters fits any size of mismatch."""
    features, state_scale, response, rate_errors, smooth_errors = _tensors(system, windows)
    unit_error = confidence * system.sample_s * recipe.window / np.sqrt(12)
    states = system.states
    ends = (np.transpose(system.ranges) - system.centre[states:]) / system.scale[states:]
    lowest, highest = torch.tensor(ends, dtype=torch.float32)
    few = features[:, ::5]

    def loss() -> torch.Tensor:
        if recipe.loss == "derivative":
            misfit = (smooth_errors + rates(features))[:, :-1] / confidence
        else:
            errors = rollout_errors(rates, features, state_scale, response, rate_errors)
            misfit = (errors - errors.mean(1, keepdim=True)) / unit_error  # the start is noisy too
        # In closed loop the inputs follow the state, so the data cannot tell their effects apart.
        # Unless it insists, the residual must not depend on inputs, which the MPC would exploit.
        shares = torch.rand((*few.shape[:2], len(lowest)), generator=random)
        elsewhere = torch.cat([few[..., :states], lowest + (highest - lowest) * shares], -1)
        here, there = rates(torch.stack([few, elsewhere])) / confidence
        return misfit.square().mean() + _FLATNESS * (here - there).square().mean()

    return loss
