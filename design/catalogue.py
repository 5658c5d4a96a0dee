"""The built-in designs by name. Listing them imports none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    sample_time_s: float
    summary: str
    location: str  # module:class, under cellwright.design.builtin


BUILT_IN = {
    "thermal-track": Entry(
        5, "pack temperature MPC that tracks a reference", "thermal.track:ThermalTrack"
    ),
    "thermal-economic": Entry(
        5,
        "pack temperature MPC that keeps a band with the least energy",
        "thermal.economic:ThermalEconomic",
    ),
    "tanks": Entry(0.5, "the cascaded-tank benchmark of the residual network", "tanks:Tanks"),
    "charge-backoff": Entry(
        5, "fast-charge MPC with a tuned voltage backoff", "circuit.designs:ChargeBackoff"
    ),
    "charge-model": Entry(5, "fast-charge MPC with a tuned model", "circuit.designs:ChargeModel"),
    "charge-steps": Entry(
        1, "tuned constant-current steps under a limit supervisor", "steps.design:ChargeSteps"
    ),
    "charge-fisher": Entry(
        5, "adaptive MPC that identifies the cell as it charges", "fisher.design:ChargeFisher"
    ),
    "charge-stochastic": Entry(
        40, "chance-constrained charging MPC", "stochastic.expert:ChargeStochastic"
    ),
    "charge-policy": Entry(
        40, "a network that imitates it, behind a safety filter", "stochastic.policy:ChargePolicy"
    ),
    "charge-fast": Entry(
        5, "the quickest charge that does not plate lithium", "fast.design:ChargeFast"
    ),
    "cell-monitor": Entry(
        1, "estimates a cell's SOC, capacity, resistance and limits", "monitor.design:CellMonitor"
    ),
}
