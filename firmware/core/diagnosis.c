#include "cellwright.h"

const char *cw_diagnosis_name(cw_diagnosis diagnosis) {
    static const char *const names[] = {
        [CW_DIAGNOSIS_NONE] = "none",
        [CW_DIAGNOSIS_SOFT_START] = "soft_start",
        [CW_DIAGNOSIS_SENSOR_TEST] = "sensor_test",
        [CW_DIAGNOSIS_VOLTAGE_LIMITED] = "voltage_limited",
        [CW_DIAGNOSIS_TEMPERATURE_LIMITED] = "temperature_limited",
        [CW_DIAGNOSIS_SOC_LIMITED] = "soc_limited",
        [CW_DIAGNOSIS_COOLANT_LIMITED] = "coolant_limited",
        [CW_DIAGNOSIS_TOO_COLD_TO_CHARGE] = "too_cold_to_charge",
        [CW_DIAGNOSIS_TOO_HOT_TO_CHARGE] = "too_hot_to_charge",
        [CW_DIAGNOSIS_VOLTAGE_BEYOND_LIMIT] = "voltage_beyond_limit",
        [CW_DIAGNOSIS_TEMPERATURE_BEYOND_LIMIT] = "temperature_beyond_limit",
        [CW_DIAGNOSIS_CHARGE_TOO_LARGE] = "charge_too_large",
        [CW_DIAGNOSIS_CHARGE_TOO_LONG] = "charge_too_long",
        [CW_DIAGNOSIS_SAFETY_LIMIT] = "safety_limit",
        [CW_DIAGNOSIS_READING_LOST] = "reading_lost",
        [CW_DIAGNOSIS_READING_IN_DOUBT] = "reading_in_doubt",
        [CW_DIAGNOSIS_VOLTAGE_STUCK] = "voltage_stuck",
        [CW_DIAGNOSIS_VOLTAGE_JUMPED] = "voltage_jumped",
        [CW_DIAGNOSIS_TEMPERATURE_STUCK] = "temperature_stuck",
        [CW_DIAGNOSIS_TEMPERATURE_JUMPED] = "temperature_jumped",
        [CW_DIAGNOSIS_SOC_IMPLAUSIBLE] = "soc_implausible",
        [CW_DIAGNOSIS_CURRENT_MISMATCH] = "current_mismatch",
        [CW_DIAGNOSIS_TEMPERATURES_DISAGREE] = "temperatures_disagree",
        [CW_DIAGNOSIS_VOLTAGE_SOC_DISAGREE] = "voltage_soc_disagree",
        [CW_DIAGNOSIS_HEAT_UNANSWERED] = "heat_unanswered",
        [CW_DIAGNOSIS_SENSE_WIRE_OPEN] = "sense_wire_open",
        [CW_DIAGNOSIS_CURRENT_JUMPED] = "current_jumped",
        [CW_DIAGNOSIS_VOLTAGE_REFRESH_SLOW] = "voltage_refresh_slow",
        [CW_DIAGNOSIS_MODEL_MISMATCH] = "model_mismatch",
    };
    return (size_t)diagnosis < sizeof names / sizeof names[0] ? names[diagnosis] : "unknown";
}
