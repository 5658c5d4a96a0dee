"""The built-in designs by name. Listing them imports none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    sample_time_s: float
    summary: str
    location: str  # module:class, under cellwright.design.builtin


BUILT_IN = {
    "bms": Entry(
        1, "one firmware for a pack: it estimates, charges and protects", "bms.design:Bms"
    ),
    "thermal-track": Entry(5, "holds a pack at a set temperature", "thermal.track:ThermalTrack"),
    "thermal-economic": Entry(
        5,
        "keeps a pack within a band of temperature, on little energy",
        "thermal.economic:ThermalEconomic",
    ),
    "tanks": Entry(0.5, "a test of online learning on two water tanks", "papers.tanks:Tanks"),
    "charge-backoff": Entry(
        5, "a charging MPC with a tuned voltage margin", "papers.circuit.designs:ChargeBackoff"
    ),
    "charge-model": Entry(
        5, "a charging MPC with a tuned cell model", "papers.circuit.designs:ChargeModel"
    ),
    "charge-steps": Entry(
        1, "charges in tuned steps of constant current", "papers.steps.design:ChargeSteps"
    ),
    "charge-fisher": Entry(
        5, "measures a cell's parameters while it charges", "papers.fisher.design:ChargeFisher"
    ),
    "charge-stochastic": Entry(
        40,
        "a charging MPC that allows for the spread between cells",
        "papers.stochastic.expert:ChargeStochastic",
    ),
    "charge-policy": Entry(
        40,
        "a neural network that imitates charge-stochastic",
        "papers.stochastic.policy:ChargePolicy",
    ),
    "charge-fast": Entry(
        5, "charges as fast as it can without plating lithium", "charger.design:ChargeFast"
    ),
    "cell-monitor": Entry(
        1, "estimates a cell's SOC, capacity, resistance and limits", "monitor.design:CellMonitor"
    ),
}
