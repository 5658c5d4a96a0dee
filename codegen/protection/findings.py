"""What protection reports, as cellwright.h numbers it."""

from enum import IntEnum

# The diagnostics that a protected controller appends to its law's.
TIER, DIAGNOSIS = "protection", "diagnosis"
# An appended diagnostic of this name holds a diagnosis for which the law itself holds back.
OF_THE_LAW = "law_diagnosis"


def requested(output: str) -> str:
    """The diagnostic that holds an output as the law or the fallback gave it."""
    return f"requested_{output}"


class Tier(IntEnum):
    none = 0
    warn = 1
    limit = 2
    derate = 3
    trip = 4


class Diagnosis(IntEnum):
    none = 0
    soft_start = 1
    sensor_test = 2
    voltage_limited = 3
    temperature_limited = 4
    soc_limited = 5
    coolant_limited = 6
    too_cold_to_charge = 7
    too_hot_to_charge = 8
    voltage_beyond_limit = 9
    temperature_beyond_limit = 10
    charge_too_large = 11
    charge_too_long = 12
    safety_limit = 13
    reading_lost = 14
    reading_in_doubt = 15
    voltage_stuck = 16
    voltage_jumped = 17
    temperature_stuck = 18
    temperature_jumped = 19
    soc_implausible = 20
    current_mismatch = 21
    temperatures_disagree = 22
    voltage_soc_disagree = 23
    heat_unanswered = 24
    sense_wire_open = 25
    current_jumped = 26
    voltage_refresh_slow = 27
    model_mismatch = 28
    over_voltage = 29
    under_voltage = 30
    over_temperature = 31
    charge_over_current = 32
    discharge_over_current = 33
    current_stuck = 34
    precharge_failed = 35
    contactor_welded = 36
    link_mismatch = 37
    heater_failed = 38


def shows_fault(code: float) -> bool:
    """Whether a diagnosis says that a sensor or an actuator has failed, or may have."""
    return Diagnosis.safety_limit <= code <= max(Diagnosis)


MEANINGS = {
    Diagnosis.soft_start: "The first current was lowered, as the resistance was still unknown.",
    Diagnosis.sensor_test: "A reading did not move, so the command was cut to test the sensor.",
    Diagnosis.voltage_limited: "The current was lowered to keep the voltage within its limit.",
    Diagnosis.temperature_limited: "The command was changed to keep the temperature in its limit.",
    Diagnosis.soc_limited: "The current was lowered because the cell is full, or empty.",
    Diagnosis.coolant_limited: "The pump ran at full flow to keep the coolant within its limit.",
    Diagnosis.too_cold_to_charge: "The cell is below its charging temperatures.",
    Diagnosis.too_hot_to_charge: "The cell is above its charging temperatures.",
    Diagnosis.voltage_beyond_limit: "The measured voltage is beyond its operating limit.",
    Diagnosis.temperature_beyond_limit: "A measured temperature is beyond its operating limit.",
    Diagnosis.charge_too_large: "One charge put in more than the cell can hold.",
    Diagnosis.charge_too_long: "One charge went on for too long.",
    Diagnosis.safety_limit: "A reading was beyond its safety limit.",
    Diagnosis.reading_lost: "A reading that protection needs is missing, or out of its range.",
    Diagnosis.reading_in_doubt: "A reading is implausible, but has not been so for long.",
    Diagnosis.voltage_stuck: "The voltage reading did not move, even with the current cut.",
    Diagnosis.voltage_jumped: "The voltage changed by more than the current explains.",
    Diagnosis.temperature_stuck: "The temperature reading did not move, even with the heat cut.",
    Diagnosis.temperature_jumped: "The temperature changed by more than the heat explains.",
    Diagnosis.soc_implausible: "The SOC did not follow the charge that went in.",
    Diagnosis.current_mismatch: "The measured current is not one that the command allows.",
    Diagnosis.temperatures_disagree: "The cell's two temperatures are too far apart.",
    Diagnosis.voltage_soc_disagree: "The voltage is impossible at the measured SOC.",
    Diagnosis.heat_unanswered: "The temperature did not follow the heat that was commanded.",
    Diagnosis.sense_wire_open: "The voltages of two neighbouring cells moved in opposite ways.",
    Diagnosis.current_jumped: "The current's reading jumped, and the voltage did not answer.",
    Diagnosis.voltage_refresh_slow: "The voltage is renewed less often than "
    "sensors.voltage_refresh_s says.",
    Diagnosis.model_mismatch: "The cell does not behave as its parameters say, so the charge is "
    "held to its rating.",
    Diagnosis.over_voltage: "A cell is above its highest voltage.",
    Diagnosis.under_voltage: "A cell is below its lowest voltage.",
    Diagnosis.over_temperature: "A cell is above its highest temperature.",
    Diagnosis.charge_over_current: "More current flows into the pack than was allowed.",
    Diagnosis.discharge_over_current: "More current flows out of the pack than was allowed.",
    Diagnosis.current_stuck: "The current's reading stood still while the voltage moved.",
    Diagnosis.precharge_failed: "The link did not reach the pack's voltage in time.",
    Diagnosis.contactor_welded: "The link is live through a contactor that should be open.",
    Diagnosis.link_mismatch: "The link's voltage is not the pack's, "
    "although the contactors should be closed.",
    Diagnosis.heater_failed: "The heater did not draw its current, so the cells got that.",
}
