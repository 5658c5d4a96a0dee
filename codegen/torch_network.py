"""The firmware's residual network in PyTorch, with its weights in the same order."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import nn


def tanh_network(widths: Sequence[int], weights: Sequence[float] | None = None) -> nn.Sequential:
    layers = [part for pair in pairwise(widths) for part in (nn.Linear(*pair), nn.Tanh())]
    network = nn.Sequential(*layers[:-1])
    if weights is not None:
        nn.utils.vector_to_parameters(
            torch.tensor(weights, dtype=torch.float32), network.parameters()
        )
    return network


def weights_of(network: nn.Module) -> list[float]:
    return nn.utils.parameters_to_vector(network.parameters()).tolist()
