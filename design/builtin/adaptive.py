"""What the designs of Kula and McCauley (2026) share: a residual with the thesis's recipes,
pre-training on a matched run, and an oracle as the yardstick."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from typing import ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from cellwright.design.artifacts import Identity, fingerprint
from cellwright.design.base import Design
from cellwright.design.builtin import released
from cellwright.design.method import Method
from cellwright.design.methods.residual.companions import Oracle
from cellwright.design.methods.residual.method import VERSION, LearnedResidual
from cellwright.design.methods.residual.settings import Recipe, ResidualSettings
from cellwright.design.methods.residual.system import System
from cellwright.design.settings import Settings
from cellwright.hil.goals import BeatsIdling, Goal


class AdaptiveSettings(Settings):
    file_keys: ClassVar[tuple[str, ...]] = ("residual.module",)

    scenario: str = Field(
        description="The simulated plant, which matches the controller's model or differs from it."
    )
    learning: Literal["off", "derivative", "trajectory", "oracle"] = Field(
        "trajectory",
        description='The residual network is trained on multi-step predictions ("trajectory") or '
        'on rates of change ("derivative"). With "off" there is no network, and with "oracle" the '
        "MPC is told the true plant instead, as a yardstick.",
    )
    residual: ResidualSettings = ResidualSettings()

    @model_validator(mode="after")
    def _oracle_knows_the_plant(self) -> Self:
        if self.learning == "oracle" and self.plant_fmu:
            raise ValueError(
                'learning = "oracle" knows the built-in plant, and not a plant_fmu. '
                "Choose another value of learning, or remove [plant_fmu]"
            )
        return self

    @property
    def has_host_network(self) -> bool:
        return self.learning in ("derivative", "trajectory")


S = TypeVar("S", bound=AdaptiveSettings)


class ThesisDesign(Design[S]):
    label: ClassVar[str]  # of its stored networks
    matched_scenario: ClassVar[str]

    @abstractmethod
    def system(self) -> System: ...

    @abstractmethod
    def preset(self) -> Recipe:
        """For these settings' loss and preset."""

    def methods(self) -> list[Method]:
        if not self.settings.has_host_network:
            return []
        residual = LearnedResidual(
            (),
            self.settings.residual,
            system=self.system(),
            recipe=self.preset(),
            offline=self._offline_run,
            identify=self._identify,
        )
        return [residual]

    def _goal(self, metric: str) -> Goal:
        return BeatsIdling(metric, self.metrics, self.experiment)

    def _oracle(self, truth: Mapping[str, float]) -> Oracle | None:
        return Oracle(truth, self.preset().batch) if self.settings.learning == "oracle" else None

    def _run_probe(self) -> list[float]:
        """Stands for what the run takes from files."""
        return []

    def _offline_run(self) -> Self:
        """Pre-training uses the design's matched run; a fixed network, the user's own run."""
        settings = self.settings
        if settings.residual.export == "online":
            settings = settings.model_validate({"scenario": self.matched_scenario})
        update = {"learning": "off", "residual": type(settings.residual)(), "faults": []}
        return type(self)(self.name, settings.model_copy(update=update))

    def _offline_system(self) -> System:
        return self.system()

    def _identify(self, method: LearnedResidual) -> Identity:
        system, offline = self._offline_system(), self._offline_run()
        row = np.resize(np.add(system.centre, system.scale), system.nominal.numel_in())
        inputs = {
            "method": f"{self.label} {VERSION}",
            "model": fingerprint([*system.nominal(row).full().ravel(), *offline._run_probe()]),
            "online": self.settings.residual.export == "online",
            "recipe": asdict(method.recipe_for(system)),
            "run": offline.settings.for_tuning(always=released.KEYS[self.label]),
        }
        return Identity(inputs)
