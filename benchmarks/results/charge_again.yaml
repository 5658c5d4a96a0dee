format: 1
commit: 3b095d2
command: make bench ONLY=charge_again
machine: 2 cores of AMD EPYC
blind: true
figures: {}
findings:
- {claim: every later charge passes with mpc at 25 °C, met: true, found: 0 of 36 fail}
- {claim: every later charge passes with policy at 25 °C, met: true, found: 0 of 36 fail}
- {claim: every later charge passes with mpc at 10 °C, met: true, found: 0 of 36 fail}
- {claim: every later charge passes with mpc at 0 °C, met: true, found: 0 of 36 fail}
- header: [law, °C, lowest anode in the first charge (mV), in the later ones, 'time: least, median,
      most']
  rows:
  - [mpc, '25', '4.0', '5.2', '0.99, 1.03, 1.12']
  - [policy, '25', '4.6', '6.8', '0.97, 1.02, 1.05']
  - [mpc, '10', '6.4', '7.6', '1.00, 1.05, 1.16']
  - [mpc, '0', '2.4', '6.3', '0.97, 1.05, 1.11']
- header: [cells, precision, CW_SAVED_BYTES, CW_LEARNED_BYTES]
  rows:
  - ['1', double, '7120', '440']
  - ['1', single, '4504', '352']
  - ['14', double, '56688', '1540']
  - ['14', single, '49048', '920']
