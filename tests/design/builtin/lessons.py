"""The network of charge-policy beside its expert, on seeded episodes."""

from dataclasses import replace

from cellwright.design.builtin.papers.stochastic.policy import ChargePolicy
from cellwright.design.combined import Combined


class _WholeCharges(ChargePolicy):
    def methods(self):
        return [replace(each, episode=self._whole) for each in super().methods()]

    def _whole(self, controller, seed):
        return Combined(self, stop="imitation").reseeded(seed[-1]).experiment(controller)


def lessons(policy, whole_charges, artifacts=None):
    """The task of one episode, which the network drives alone."""
    stated = _WholeCharges(policy.name, policy.settings) if whole_charges else policy.stated
    expert = Combined(stated, stop="imitation")
    model = (artifacts or policy.artifacts["imitation"]).files["policy.onnx"]
    return expert.given()["imitation"].teacher(expert, model)
