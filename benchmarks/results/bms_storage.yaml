format: 1
commit: 08f0fa8
command: make bench ONLY=bms_storage
machine: 2 cores of AMD EPYC
blind: true
figures: {full_failures: 0.0, plain_failures: 2.0, full_plugged_in_s: 324076.0, plain_plugged_in_s: 302427.0,
  full_usable_Wh: 1185.44, plain_usable_Wh: 1191.58, full_delivered_Wh: 8552.39, plain_delivered_Wh: 8216.98,
  full_soc_rmse: 0.016671, plain_soc_rmse: 0.0386792, full_heater_Wh: 0.00208333, plain_heater_Wh: 0.187542}
findings:
- The counter of `plain` was tuned to `deadband_rate` = 0, `capacity_share` = 0.8536, `steep_V` = 0.4.
- The counter of `plain` was tuned to `deadband_rate` = 0, `capacity_share` = 0.88, `steep_V` = 0.4.
- {claim: 'every cell keeps every limit, and nothing trips', met: true, found: '0 of 20 lives fail,
    with 0 trips. Least margins: `highest_voltage_V` = 0.0055181, `lowest_voltage_V` = 0.039899, `highest_temp_degC`
    = 26.316, `overload_s` = 25, `inrush_share` = 0.11324.'}
- 'With `plain`, 2 of 20 lives fail, with 7 trips. Least margins: `highest_voltage_V` = 0.005463, `lowest_voltage_V`
  = 0.041006, `highest_temp_degC` = 26.316, `overload_s` = 25, `inrush_share` = 0.11324. seed 7013:
  The contactors opened for discharge_over_current at 140585 s. seed 7015: The contactors opened for
  discharge_over_current at 183234 s.'
- header: [mean of a life, full, plain, better, lives that plain wins]
  rows:
  - [time at the plug (h), '90.02', '84.01', '`plain`', '8']
  - [usable energy at the end (Wh), '1185', '1192', '`plain`', '15']
  - [energy delivered (Wh), '8552', '8217', '`full`', '10']
  - [SOC error (% RMS), '1.667', '3.868', '`full`', '1']
  - [heater's energy (Wh), '0.002083', '0.1875', '`full`', '0']
- {claim: the SOC's error is lower than with plain, met: true, found: 0.431 of plain's}
