format: 1
commit: 7aa1523
command: make bench ONLY=charge_again
machine: 2 cores of AMD EPYC
blind: true
figures: {}
findings:
- {claim: the third charge is no slower than the first with mpc at 25 °C, met: false, found: '0.97 of
    its time at the median, and 1.07 at most', shortfall: 0.0667552}
- {claim: the third charge takes at most 1.1 of the ideal's time with mpc at 25 °C, met: false, found: '1.14',
  shortfall: 0.0364563}
- {claim: every later charge passes with mpc at 25 °C, met: true, found: 0 of 36 fail}
- {claim: the third charge is no slower than the first with policy at 25 °C, met: false, found: '0.95
    of its time at the median, and 1.01 at most', shortfall: 0.00847457}
- {claim: the third charge takes at most 1.1 of the ideal's time with policy at 25 °C, met: false, found: '1.14',
  shortfall: 0.0414418}
- {claim: every later charge passes with policy at 25 °C, met: true, found: 0 of 36 fail}
- {claim: the third charge is no slower than the first with mpc at 10 °C, met: false, found: '0.93 of
    its time at the median, and 1.02 at most', shortfall: 0.0196819}
- {claim: the third charge takes at most 1.1 of the ideal's time with mpc at 10 °C, met: false, found: '1.27',
  shortfall: 0.172944}
- {claim: every later charge passes with mpc at 10 °C, met: true, found: 0 of 36 fail}
- header: [law, °C, lowest anode in the first charge (mV), in the later ones, each charge over the ideal]
  rows:
  - [mpc, '25', '1.8', '2.3', '1.17, 1.14, 1.14, 1.15']
  - [policy, '25', '6.9', '4.7', '1.20, 1.15, 1.14, 1.15']
  - [mpc, '10', '5.0', '5.2', '1.38, 1.29, 1.27, 1.24']
- {claim: a pack that is restored every 150 s passes, met: true, found: 'the anode is within 4.0 mV
    of a steady run''s, and the time within 6.1%'}
- header: [cells, precision, CW_SAVED_BYTES, CW_LEARNED_BYTES]
  rows:
  - ['1', double, '10684', '2064']
  - ['1', single, '6088', '1268']
  - ['14', double, '47176', '19700']
  - ['14', single, '24704', '10104']
