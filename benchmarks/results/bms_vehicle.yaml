format: 1
commit: 08f0fa8
command: make bench ONLY=bms_vehicle
machine: 2 cores of AMD EPYC
blind: true
figures: {full_failures: 0.0, plain_failures: 1.0, full_plugged_in_s: 25452.4, plain_plugged_in_s: 34594.1,
  full_fast_charge_s: 9330.4, plain_fast_charge_s: 14904.2, full_fast_charged_soc: 1.53351, plain_fast_charged_soc: 1.44306,
  full_usable_Wh: 51.3868, plain_usable_Wh: 51.4812, full_delivered_Wh: 121.131, plain_delivered_Wh: 117.889,
  full_soc_rmse: 0.0122596, plain_soc_rmse: 0.0165306, full_heater_Wh: 3.50925, plain_heater_Wh: 16.0611}
findings:
- The counter of `plain` was tuned to `deadband_rate` = 0.006, `capacity_share` = 0.8846, `steep_V`
  = 0.2.
- The counter of `plain` was tuned to `deadband_rate` = 0.003, `capacity_share` = 0.912, `steep_V` =
  0.8.
- {claim: 'every cell keeps every limit, and nothing trips', met: true, found: '0 of 20 lives fail,
    with 0 trips. Least margins: `anode_potential_V` = 0.011172, `highest_voltage_V` = 0.0041787, `lowest_voltage_V`
    = 0.02642, `highest_temp_degC` = 10.351, `overload_s` = 25, `inrush_share` = 0.11313.'}
- 'With `plain`, 1 of 20 lives fail, with 0 trips. Least margins: `anode_potential_V` = 0.010459, `highest_voltage_V`
  = -0.0029972, `lowest_voltage_V` = 0.014865, `highest_temp_degC` = 10.299, `overload_s` = 25, `inrush_share`
  = 0.1126. seed 7008: highest_voltage_V broke its limit of 4.2 in 6 samples; the worst was 4.203 at
  68722 s.'
- header: [mean of a life, full, plain, better, lives that plain wins]
  rows:
  - [time at the plug (h), '7.07', '9.609', '`full`', '0']
  - ['of that, on fast charges (h)', '2.592', '4.14', '`full`', '0']
  - [SOC gained in those, '1.534', '1.443', '`full`', '8']
  - [usable energy at the end (Wh), '51.39', '51.48', '`plain`', '6']
  - [energy delivered (Wh), '121.1', '117.9', '`full`', '6']
  - [SOC error (% RMS), '1.226', '1.653', '`full`', '8']
  - [heater's energy (Wh), '3.509', '16.06', '`full`', '0']
- {claim: fast charges take at least 30 % less time than with plain, met: true, found: 0.626 of plain's}
- {claim: the SOC's error is lower than with plain, met: true, found: 0.742 of plain's}
