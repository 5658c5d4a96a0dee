"""What an FMU in the place of a design's own plant does to its experiment and its scores."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.fmu.description import FmuFile
from cellwright.hil.fmu.plant import FmuPlant
from cellwright.hil.fmu.scoring import charts_of, metrics_of
from cellwright.hil.fmu.settings import PlantFmuSettings

_WANTED = {"switched_on": 1.0, "plugged_in": 1.0}  # a pack in an FMU has no life to ask for it


class StandIn(FmuFile):
    metrics, charts = staticmethod(metrics_of), staticmethod(charts_of)

    def experiment(self, experiment: Experiment, settings: PlantFmuSettings) -> Experiment:
        """Everything is checked here, but none of the FMU's code runs until the loop does."""
        plant = FmuPlant(experiment, self, settings)
        has = plant.wiring.signals

        def kept(limit: Limit | None) -> Limit | None:
            if limit is None or limit.signal not in has:
                return None
            return limit if limit.peak in has else replace(limit, peak=None)

        goal = kept(experiment.goal) if isinstance(experiment.goal, Limit) else None
        unjudged = [
            f"The limit on {each.signal}, which the plant's FMU does not give."
            for each in experiment.limits
            if not kept(each)
        ]
        if experiment.goal and not goal:
            unjudged.append("The goal, which needs more than the plant's FMU gives.")
        return replace(
            experiment,
            plant=plant,
            parameters={**experiment.parameters, **(_WANTED if experiment.power else {})},
            told=None if experiment.power else experiment.told,
            power=None,
            preview=plant.preview if plant.wiring.previews else experiment.preview,
            limits=tuple(filter(None, map(kept, experiment.limits))),
            goal=goal,
            unjudged=(*unjudged, *experiment.unjudged),
            until=_if_it_can_tell(experiment.until) if experiment.until else None,
        )

    def cautions(self, experiment: Experiment, runs: int) -> list[str]:
        """What so many runs would take on trust."""
        return cast(FmuPlant, experiment.plant).cautions(runs)


def _if_it_can_tell(until: Callable[[Mapping[str, float]], bool]) -> Callable[..., bool]:
    def ends(signals: Mapping[str, float]) -> bool:
        try:
            return until(signals)
        except KeyError:  # the FMU lacks the signal, so the run takes its whole duration
            return False

    return ends
