format: 1
commit: e24dc96
command: LOGS=FOLDER make bench ONLY=from_real_logs
machine: 2 cores of AMD EPYC
blind: false
figures: {minutes: 5.30931, error_mV: 8.0, width_mV: 54.0245, share: 1.00746}
findings:
- {claim: the charger passes on qemu-m4, met: true, found: 'PASS  charge-fast on qemu-m4 with static,
    in single precision'}
- {claim: the two commands take under 20 minutes, met: true, found: 5.3 minutes}
- header: [checked log, median model above 20 % SOC (mV), worst above 20 % SOC (mV), any SOC (mV)]
  rows:
  - [Cell786_0p5C_0degC.csv, '8.0', '9.2', '12.1']
  - [Cell786_0p5C_10degC.csv, '5.3', '5.8', '21.7']
  - [Cell786_0p5C_25degC.csv, '5.2', '5.9', '12.3']
- {claim: each checked log is within 12 mV, met: true, found: 8.0 mV above 20 % SOC}
- header: [SOC (%), lowest model (mV), measured (mV), highest model (mV)]
  rows:
  - ['20', '152', '170', '203']
  - ['30', '115', '127', '154']
  - ['40', '114', '124', '136']
  - ['50', '114', '120', '129']
  - ['60', '86', '87', '123']
  - ['70', '85', '87', '117']
  - ['80', '85', '86', '113']
- {claim: the spread holds the measured curve, met: true, found: '0.5 mV to spare below it, and 6.6
    mV above'}
- {claim: the spread is at most 60 mV wide, met: true, found: 54.0 mV at most}
- header: [air (°C), '`rated`, from 10 to 77 % (s)', ours (s)]
  rows:
  - ['10', '7560', '7415']
  - ['25', '3264', '3289']
