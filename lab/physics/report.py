"""What a user is told of a set: its errors, its spread, its charge, and the next test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellwright.hil.report.charts import Chart, Series
from cellwright.lab.cell_file import FullCellFile
from cellwright.lab.fitting.scores import SCORED_ABOVE_SOC, Score
from cellwright.lab.physics.advice import Advice
from cellwright.lab.physics.edge import edge_charge
from cellwright.lab.physics.scores import SetScore
from cellwright.lab.physics.steps import Steps
from cellwright.plant.aged.fitted import FittedModel, Physics, anode_at_rest_V

_SOC, _TOLD_SOC, _TIMED_SOC = np.linspace(0.05, 1, 96), (0.2, 0.8), (0.1, 0.8)
_SHOWN_DEGC, _OVER_SOC, _SURPRISE = (10.0, 25.0, 40.0), "state of charge", 3.0


@dataclass(frozen=True)
class Findings:
    physics: Physics
    models: Sequence[FittedModel]  # as they were fitted
    cell: FullCellFile
    logs: Sequence[Score]
    fitted: Sequence[SetScore]
    checks: Sequence[SetScore]
    deviation_V: float
    tests: Sequence[Advice]

    def headline(self) -> Iterator[str]:
        count = f"{len(self.models)} electrochemical models"
        for each in self.checks:
            if len(errors_mV := each.rmse_mV()):
                yield (
                    f"Error of the {count} on {each.name}, which was not fitted: "
                    f"{np.median(errors_mV):.1f} mV RMSE above 20 % SOC at the median, and "
                    f"{errors_mV.max():.1f} mV at most. At any SOC it is "
                    f"{np.median(each.rmse_mV(-np.inf)):.1f} mV."
                )
        if not any(len(each.rmse_mV()) for each in self.checks):
            yield f"No other log checked the {count}. Add --check LOG."
        at_rest_V = _widest_V(_SOC, self._at_rest_V)
        charging_V = max(_widest_V(steps.soc, x) for steps, x in self._charges.values())
        yield (
            f"From 20 to 80 % SOC their anodes' potentials spread over {1e3 * at_rest_V:.0f} mV at "
            f"rest, and {1e3 * charging_V:.0f} mV in a fast charge. The charger keeps the lowest "
            "from plating."
        )

    def notes(self) -> dict[str, list[str]]:
        return {
            "The fast charge": [*self._allowed(), *self._cautions()],
            "The test that would narrow the anode's potential most": [*self._advised()],
        }

    def charts(self) -> dict[str, list[Chart]]:
        def of_each(title: str, soc: np.ndarray, rows_V: np.ndarray) -> Chart:
            shown = soc >= _TIMED_SOC[0]
            series = _of_each(soc[shown], rows_V[:, shown])
            return Chart(title, series, {"plating": 0}, x_label=_OVER_SOC)

        anodes = [of_each("The anode at rest after a charge (mV)", _SOC, self._at_rest_V)]
        for temp_degC, (steps, anodes_V) in self._charges.items():
            currents = [Series("every model allows", steps.soc[1:], steps.current_A[1:])]
            marks = {"rated": self.cell.rating.current_A(temp_degC)} if self.cell.rating else {}
            title = f"The quickest charge at a steady {temp_degC:g} °C (A)"
            anodes.append(Chart(title, currents, marks=marks, x_label=_OVER_SOC))
            anodes.append(of_each("The anode in that charge (mV)", steps.soc, anodes_V))
        return {
            "The electrochemical models on logs that were not fitted": [
                Chart(f"{x.name}: each model minus measurement, above 20 % SOC (mV)", _errors(x))
                for x in self.checks
            ],
            "The spread of the anode's potential": anodes,
        }

    @cached_property
    def _at_rest_V(self) -> np.ndarray:
        return np.array([anode_at_rest_V(each, _SOC) for each in self.physics.models])

    @cached_property
    def _charges(self) -> dict[float, tuple[Steps, np.ndarray]]:
        physics, limit_A = self.physics, self.cell.limits.most_A[0] or np.inf
        covered = physics.covered
        temps_degC = [x for x in _SHOWN_DEGC if covered.current_A(x)] or covered.temp_degC[:1]
        return {
            x: edge_charge(
                self.models,
                physics.capacity_Ah,
                x,
                (
                    min(covered.current_A(x), limit_A),
                    self.cell.data.voltage_V[1] if self.cell.data else physics.window_V[1],
                ),
            )
            for x in temps_degC
        }

    def _allowed(self) -> Iterator[str]:
        covered, rating = self.physics.covered, self.cell.rating
        rows = zip(covered.charge_A, covered.temp_degC, strict=True)
        yield (
            f"The logs vouch for {', '.join(f'{a:g} A from {t:g} °C' for a, t in rows)}. Beyond "
            "that, the charger keeps to the rating."
        )
        for temp_degC, (steps, _) in self._charges.items():
            time_s = np.ptp(np.interp(_TIMED_SOC, steps.soc, np.cumsum(steps.duration_s)))
            said = f"At a steady {temp_degC:g} °C, every model allows 10 to 80 % in "
            said += f"{time_s / 60:.0f} min"
            if rated_A := rating and rating.current_A(temp_degC):
                rated_min = 60 * np.ptp(_TIMED_SOC) * self.physics.capacity_Ah / rated_A
                said += f", and the rated current takes {rated_min:.0f} min"
            yield f"{said}."
        yield "Margins and age make a real charge slower, and the cell's own heat makes it quicker."

    def _cautions(self) -> Iterator[str]:
        usual_mV = self.physics.rmse_mV
        yield f"The models' error on the fitted logs is {usual_mV:.1f} mV at the median."
        for each in (*self.checks, *self.fitted):
            if len(x := each.rmse_mV()) and np.median(x) > _SURPRISE * max(usual_mV, 3):
                yield f"They miss {each.name} by {np.median(x):.0f} mV, so check that log."
        if unmeasured := [x.log.name for x in self.logs if x.log.temperature != "measured"]:
            yield (
                f"{unmeasured[0]} does not record the cell's own temperature, so its warming is "
                "taken for quicker kinetics, which errs toward plating. Log it if you can."
            )
        if not self.cell.rating:
            yield "A charger needs the data sheet's charge too. Add it under [rating]."

    def _advised(self) -> Iterator[str]:
        yield f"Near the best model, its standard deviation is now {1e3 * self.deviation_V:.1f} mV."
        for has_one, words in ((False, ""), (True, ", with a reference electrode,")):
            best = next(each for each in self.tests if each.needs_a_reference == has_one)
            yield f"A {best.test}{words} would leave {1e3 * best.deviation_V:.1f} mV."
        yield "A charge beyond the rating may plate lithium, so give it to a spare cell."


def _widest_V(soc: np.ndarray, rows_V: np.ndarray) -> float:
    return float(
        np.ptp(rows_V, axis=0)[
            np.abs(soc - np.mean(_TOLD_SOC)) <= np.ptp(_TOLD_SOC) / 2 + 1e-9
        ].max()
    )


def _errors(score: SetScore) -> list[Series]:
    errors_V = score.voltage_V - score.steps.voltage_V
    return _of_each(score.time_s, np.where(score.steps.soc > SCORED_ABOVE_SOC, errors_V, np.nan))


def _of_each(x: np.ndarray, rows_V: np.ndarray) -> list[Series]:
    first, *others = 1e3 * rows_V
    faint = (Series("" if k else "other models", x, y, "faint") for k, y in enumerate(others))
    return [*faint, Series("the charger's own", x, first)]
