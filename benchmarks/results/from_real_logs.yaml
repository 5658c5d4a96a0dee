format: 1
commit: 76af1f2
command: LOGS=FOLDER make bench ONLY=from_real_logs
machine: 2 cores of AMD EPYC
blind: false
figures: {minutes: 3.46401, error_mV: 7.8, whole_mV: 23.3, width_mV: 55.6778, share: 1.0}
findings:
- {claim: the charger passes on qemu-m4, met: true, found: 'PASS  charge-fast on qemu-m4 with static,
    in single precision'}
- {claim: the two commands take under 20 minutes, met: true, found: 3.5 minutes}
- header: [checked log, median model above 20 % SOC (mV), worst above 20 % SOC (mV), any SOC (mV)]
  rows:
  - [Cell786_0p5C_0degC.csv, '7.8', '9.4', '12.2']
  - [Cell786_0p5C_10degC.csv, '5.1', '5.9', '23.3']
  - [Cell786_0p5C_25degC.csv, '5.2', '5.9', '12.6']
- {claim: each checked log is within 12 mV above 20 % SOC, met: true, found: 7.8 mV}
- {claim: each checked log is within 12 mV as a whole, met: false, found: 23.3 mV, shortfall: 11.3}
- header: [SOC (%), lowest model (mV), measured (mV), highest model (mV)]
  rows:
  - ['20', '150', '170', '202']
  - ['30', '115', '127', '157']
  - ['40', '114', '124', '130']
  - ['50', '114', '120', '129']
  - ['60', '87', '87', '123']
  - ['70', '85', '87', '118']
  - ['80', '85', '86', '113']
- {claim: the spread holds the measured curve, met: false, found: '-0.4 mV to spare below it, and 5.1
    mV above', shortfall: 0.369129}
- {claim: the spread is at most 60 mV wide, met: true, found: 55.7 mV at most}
- header: [air (°C), '`rated`, from 10 to 77 % (s)', ours (s)]
  rows:
  - ['10', '7498', '7328']
  - ['25', '3238', '3238']
