"""The policy network: its training, and its export as one ONNX file with the scaling inside."""

import json
import logging
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from cellwright.codegen.controller import Range
from cellwright.codegen.onnx_c import RANGES_KEY
from cellwright.design.methods.imitation.settings import Scaling, Training

_BATCH = 256
# tanh only approaches its limits, where the expert spends much of its time.
_OVERREACH = 1.1
_RANGE_PADDING = 0.1


class PolicyNetwork(nn.Module):
    def __init__(self, scaling: Scaling, ranges: Sequence[Range], hidden: list[int]) -> None:
        super().__init__()
        lowest, highest = np.transpose(ranges)
        span = highest - lowest
        constants = {"lowest": lowest, "highest": highest, "middle": (highest + lowest) / 2}
        constants |= {"swing": _OVERREACH * span / 2, "weights_of_errors": span[0] / span}
        for name, value in (vars(scaling) | constants).items():
            self.register_buffer(name, torch.tensor(value, dtype=torch.float32))
        sizes = [len(scaling.offset), *hidden]
        layers = [part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.ReLU())]
        self.layers = nn.Sequential(*layers, nn.Linear(sizes[-1], len(ranges)), nn.Tanh())

    def unclipped(self, inputs: torch.Tensor) -> torch.Tensor:
        features = inputs @ self.mixing + self.offset
        features = torch.minimum(torch.maximum(features, -self.reach), self.reach)
        return self.middle + self.swing * self.layers(features)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return torch.minimum(torch.maximum(self.unclipped(inputs), self.lowest), self.highest)

    def weights(self) -> np.ndarray:
        return nn.utils.parameters_to_vector(self.parameters()).detach().numpy()

    def load_weights(self, weights: np.ndarray) -> None:
        nn.utils.vector_to_parameters(torch.tensor(weights), self.parameters())


def new_network(scaling: Scaling, ranges: Sequence[Range], training: Training) -> PolicyNetwork:
    with torch.random.fork_rng():
        torch.manual_seed(training.seed)
        return PolicyNetwork(scaling, ranges, training.hidden)


def fit(network: PolicyNetwork, rows: np.ndarray, training: Training, seed: int) -> None:
    """Each row holds the inputs, then the expert's outputs."""
    torch.set_num_threads(1)  # faster at this size, and the same result on any number of cores
    data, order = torch.tensor(rows, dtype=torch.float32), torch.Generator().manual_seed(seed)
    optimiser = torch.optim.Adam(network.parameters(), training.learning_rate, fused=True)
    steps = training.epochs * -(-len(rows) // _BATCH)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    rounding, inputs = 1e-4 * (network.highest - network.lowest), len(network.mixing)
    for _ in range(training.epochs):
        for batch in data[torch.randperm(len(data), generator=order)].split(_BATCH):
            wanted = batch[:, inputs:]
            error = network.unclipped(batch[:, :inputs]) - wanted
            # Beyond a limit that the expert is on, the clip makes the output right.
            error = torch.where(wanted > network.highest - rounding, error.clamp(max=0), error)
            error = torch.where(wanted < network.lowest + rounding, error.clamp(min=0), error)
            optimiser.zero_grad()
            (error * network.weights_of_errors).square().mean().backward()
            optimiser.step()
            schedule.step()


def export(network: PolicyNetwork, rows: np.ndarray) -> bytes:
    """The model's metadata holds the range of the training inputs, with some room around it."""
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    inputs = rows[:, : len(network.mixing)]
    with warnings.catch_warnings(action="ignore"):
        model = torch.onnx.export(
            network.eval(),
            (torch.zeros(1, inputs.shape[1]),),
            input_names=["observation"],
            output_names=["command"],
            verbose=False,
        ).model_proto
    graph = model.graph
    # The exporter notes the source file of every node.
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info):
        part.ClearField("metadata_props")
    # An input that never changed must still fit after rounding.
    padding = np.maximum(_RANGE_PADDING * np.ptp(inputs, axis=0), 1e-5 * (1 + np.abs(inputs[0])))
    ranges = np.stack([inputs.min(axis=0) - padding, inputs.max(axis=0) + padding], axis=1)
    model.metadata_props.add(key=RANGES_KEY, value=json.dumps(ranges.round(6).tolist()))
    return model.SerializeToString()
