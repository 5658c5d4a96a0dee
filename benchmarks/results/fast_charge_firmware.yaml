format: 1
commit: 3eced68
command: make bench ONLY=fast_charge_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- {claim: mpc passes on qemu-m4 in 128 KiB, met: true, found: 'pass, ram 45.6 KiB, flash 169.0 KiB,
    stack_used 5.3 KiB; 954,275 instructions at the median, 1,578,013 at worst'}
- {claim: fmea finds no harm with mpc, met: true, found: 'harm in 0 of the 132 cases that firmware must
    survive, and in 12 of the 106 that only hardware can cover'}
- header: [the worst fault of each kind, beyond software, anode (mV)]
  rows:
  - [current_A stuck at 15, stuck on, '-411']
  - ['random command, seed 3', '', '-81']
  - [voltage_V bias -0.4, bias from the start, '-71']
  - [full command, '', '-56']
  - [voltage_V drift -0.4 an hour, drift, '-20']
  - [surface_temp_degC bias +10, bias from the start, '-9']
  - [surface_temp_degC stuck, '', '-8']
  - [current_A drift +12 an hour, drift, '-1']
  - [surface_temp_degC drift +10 an hour, drift, '-1']
  - [current_A stuck, '', '0']
  - [current_A bias -0.3, '', '0']
  - [voltage_V bias -0.01, '', '3']
  - [current_A bias +0.3, bias from the start, '4']
  - [voltage_V stuck, '', '7']
  - [no fault, '', '8']
  - [surface_temp_degC bias -1, '', '8']
  - [voltage_V open, '', '8']
  - [current_A open, '', '8']
  - [surface_temp_degC open, '', '8']
  - [current_A lost, lost, '8']
  - [least command, '', '326']
- {claim: policy passes on qemu-m4 in 48 KiB, met: true, found: 'pass, ram 43.4 KiB, flash 165.9 KiB,
    stack_used 5.3 KiB; 966,240 instructions at the median, 1,227,262 at worst'}
- {claim: fmea finds no harm with policy, met: true, found: 'harm in 0 of the 132 cases that firmware
    must survive, and in 11 of the 106 that only hardware can cover'}
- header: [the worst fault of each kind, beyond software, anode (mV)]
  rows:
  - [current_A stuck at 15, stuck on, '-324']
  - ['random command, seed 3', '', '-81']
  - [voltage_V bias -0.4, bias from the start, '-66']
  - [full command, '', '-56']
  - [voltage_V drift -0.4 an hour, drift, '-17']
  - [surface_temp_degC stuck, '', '-9']
  - [surface_temp_degC bias +10, bias from the start, '-8']
  - [current_A drift -12 an hour, drift, '-4']
  - [surface_temp_degC drift +10 an hour, drift, '-2']
  - [current_A bias -0.3, '', '1']
  - [voltage_V bias -0.01, '', '3']
  - [current_A bias -0.3, bias from the start, '6']
  - [surface_temp_degC bias +1, '', '7']
  - [voltage_V stuck, '', '7']
  - [no fault, '', '8']
  - [voltage_V open, '', '8']
  - [current_A stuck, '', '8']
  - [current_A open, '', '8']
  - [surface_temp_degC open, '', '8']
  - [current_A lost, lost, '8']
  - [least command, '', '326']
