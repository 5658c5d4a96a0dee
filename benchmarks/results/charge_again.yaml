format: 1
commit: 3eced68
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
- {claim: a pack that is restored every 150 s passes, met: true, found: 'the anode is within 2.6 mV
    of a steady run''s, and the time within 1.1%'}
- header: [cells, precision, CW_SAVED_BYTES, CW_LEARNED_BYTES]
  rows:
  - ['1', double, '8004', '440']
  - ['1', single, '4504', '352']
  - ['14', double, '32824', '1540']
  - ['14', single, '17288', '920']
