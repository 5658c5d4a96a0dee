"""Battery controllers from a design file to firmware, judged in the loop."""

import importlib
from typing import Any

__version__ = "0.1.0"

# The public API, imported on first use so that the command line starts quickly.
_PUBLIC = {
    **dict.fromkeys(
        ("Controller", "Measurement", "Output", "Parameter", "Preview"), "codegen.controller"
    ),
    **dict.fromkeys(("Problem", "Constraint", "SolverOptions"), "codegen.problem"),
    **dict.fromkeys(("Experiment", "Limit"), "hil.experiment"),
    **dict.fromkeys(("ChargerProtection", "HeaterProtection"), "codegen.protection.layers"),
    **dict.fromkeys(("ChargerSettings", "HeaterSettings"), "codegen.protection.settings"),
    **dict.fromkeys(("System", "Part"), "codegen.system"),
    "State": "codegen.memory",
    "Mpc": "codegen.mpc",
    "runge_kutta": "codegen.integrators",
    "Design": "design.base",
    "Settings": "design.settings",
    "TunedDesign": "design.methods.bayes.tuned_design",
    "BayesianTuning": "design.methods.bayes.study",
    "Estimation": "design.methods.estimation.method",
    "CellEstimation": "design.methods.estimation.cell_method",
    "FisherDesign": "design.methods.fisher.method",
    "FisherSearch": "design.methods.fisher.settings",
    "Imitation": "design.methods.imitation.method",
    "Training": "design.methods.imitation.settings",
    "LearnedResidual": "design.methods.residual.method",
    "ResidualSettings": "design.methods.residual.settings",
    "Model": "design.model",
    "TunedSettings": "design.methods.bayes.settings",
    "InputError": "common.errors",
    "Tuner": "design.methods.bayes.tuner",
    "Tuning": "design.methods.bayes.settings",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'cellwright' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cellwright.{_PUBLIC[name]}"), name)
