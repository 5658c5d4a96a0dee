"""What each tuning of charge-fast rests on."""

from typing import Any

from cellwright.common.storage import digest
from cellwright.design.artifacts import Identity
from cellwright.design.builtin.charger.settings import FastSettings
from cellwright.design.builtin.charger.tuning import PopulationTuning, RatingTuning
from cellwright.plant.aged.fitted_cell import FittedCell
from cellwright.plant.cells.pybamm_cell import PybammCell

_VERSION = "charge-fast 2"  # raise it when a law or its tuning changes, so that artifacts go stale
_EARLIER = {
    "charge-fast 1": "It was made for a rested cell at one temperature, and its margins do not "
    "hold after a drive or at a station that lags."
}
_OF_A_RUN = "seed", "duration_s", "plant", "situation", "station", "past"
_FOR_ANY = "ambient_degC", "first_soc", "target_soc", "rating", "series"


def identity_of(settings: FastSettings, source: PybammCell, method: Any) -> Identity:
    """The policy's network serves with any margins, since it is shown the room they leave."""
    law = "cccv" if isinstance(method, RatingTuning) else settings.tuned_law
    inputs = {
        "method": _VERSION,
        "law": law,
        "cell": digest(source.bpx) if source.bpx else source.name,
        **settings.for_tuning(
            *_OF_A_RUN, *_FOR_ANY, "law", "tuning", "training", "pack", always={}
        ),
    }
    if isinstance(source, FittedCell):  # whose charge keeps up with the rating
        inputs |= {"cell": source.whole, "rating": settings.rating and settings.rating.model_dump()}
    if settings.series > 1:
        inputs["pack"] = settings.pack.model_dump(include={"ambient_spread_K", "rise_ratio"})
    if isinstance(method, PopulationTuning):
        inputs["tuning"] = method.tuning.model_dump()
    else:
        inputs["training"], law = method.training.model_dump(), "policy"
    return Identity(inputs, folder=law + "-pack" * (settings.series > 1), superseded=_EARLIER)
