format: 1
commit: deff72b
command: make bench ONLY=bms_charge
machine: 2 cores of AMD EPYC
blind: true
figures: {heater_cut: 0.535262}
findings:
- header: [air, packs, time (s), lowest anode (mV), heater (Wh), forecast (%), failures]
  rows:
  - [0 °C, '6', '8567', '16.8', '0.0', '-0', '0']
  - ['0 °C, with 2 W a cell', '6', '3868', '13.5', '6.1', '+0', '0']
  - [25 °C, '6', '2588', '13.1', '0.0', '-6', '0']
  - ['25 °C, 16 cells', '4', '2880', '14.1', '0.0', '-2', '0']
- {claim: every charge passes, met: true, found: 0 fail}
- {claim: 'at 0 °C, the heater cuts each charge by 40 % or more', met: true, found: '54% at the median,
    and 51% at least'}
