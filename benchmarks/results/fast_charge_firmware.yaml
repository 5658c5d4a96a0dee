format: 1
commit: 6b5e337
command: make bench ONLY=fast_charge_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- {claim: mpc passes on qemu-m4 in 64 KiB, met: true, found: 'pass, ram 53.3 KiB, flash 264.1 KiB, stack_used
    6.3 KiB; 1,056,525 instructions at the median, 1,545,359 at worst'}
- {claim: policy passes on qemu-m4 in 64 KiB, met: true, found: 'pass, ram 53.3 KiB, flash 267.5 KiB,
    stack_used 6.2 KiB; 1,238,337 instructions at the median, 1,368,637 at worst'}
- {claim: 'fmea finds no harm to a cell with mpc, at an obedient station', met: true, found: harm in
    0 of 127 cases; lowest anode 5.0 mV}
- header: [the worst fault of each kind, beyond software, anode (mV)]
  rows:
  - [current_A stuck at 15, stuck on, '-364']
  - [voltage_V drift -0.4 an hour, drift, '-92']
  - [voltage_V bias -0.4, bias from the start, '-25']
  - [surface_temp_degC bias +10, bias from the start, '2']
  - [surface_temp_degC drift +10 an hour, drift, '4']
  - [current_A bias +0.3, bias from the start, '4']
  - [voltage_V bias -0.01, '', '5']
  - [surface_temp_degC bias +1, '', '6']
  - [current_A bias +0.3, '', '6']
  - [current_A drift +0.3 an hour, drift, '7']
  - [surface_temp_degC stuck, '', '8']
  - [voltage_V stuck, '', '10']
  - [no fault, '', '10']
  - [voltage_V open, '', '10']
  - [current_A stuck, '', '10']
  - [current_A open, '', '10']
  - [surface_temp_degC open, '', '10']
  - [current_A lost, lost, '10']
  - [full command, law, '-57']
  - [least command, '', '326']
  - ['random command, seed 1', law, '-56']
  - ['random command, seed 2', law, '-68']
  - ['random command, seed 3', law, '-82']
- {claim: 'fmea finds no harm to a cell with mpc, at a capped station', met: true, found: harm in 0
    of 127 cases; lowest anode 1.3 mV}
- {claim: 'fmea finds no harm to a cell with policy, at an obedient station', met: true, found: harm
    in 0 of 127 cases; lowest anode 4.7 mV}
- {claim: 'fmea finds no harm to a cell with policy, at a capped station', met: true, found: harm in
    0 of 127 cases; lowest anode 1.0 mV}
- {claim: 'fmea finds no harm to a pack of 12 with mpc, at an obedient station', met: true, found: harm
    in 0 of 217 cases; lowest anode 11.9 mV}
- {claim: 'fmea finds no harm to a pack of 12 with mpc, at a capped station', met: true, found: harm
    in 0 of 217 cases; lowest anode 11.7 mV}
