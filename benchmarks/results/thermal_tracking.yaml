format: 1
commit: 01c7105
command: make bench ONLY=thermal_tracking
machine: 2 cores of Intel Xeon at 2 GHz
blind: false
figures: {blind_over_hardest_pi: 0.997, blind_over_one_speed_pi: 0.972}
findings:
- The tuned PI has 2123 W/K and 2992 s. Its pump runs at 33 rad/s, and at up to 165 rad/s more as the
  error grows to 5.9 K.
- header: [FTP-75, PI's cost, Blind, Forecast, Perfect, Ideal, Gap that perfect closes, 'From 1000 s:
      PI''s cost', Blind, Perfect]
  rows:
  - ['`heating`', '167,859', '0.994', '0.989', '0.988', '0.981', 62 %, '3,718', '0.900', '0.545']
  - ['`heating-pe`', '227,374', '0.999', '0.995', '0.993', '0.987', 57 %, '31,300', '0.981', '0.936']
  - ['`cooling`', '235,076', '0.997', '0.993', '0.992', '0.988', 63 %, '8,822', '0.878', '0.755']
  - ['`cooling-pe`', '291,774', '0.995', '0.995', '0.996', '0.984', 27 %, '63,113', '0.973', '0.974']
  - ['`cooling-ns`', '352,717', '0.996', '0.995', '0.996', '0.983', 25 %, '89,239', '0.981', '0.979']
- header: [Cycle, 'Geometric mean: blind', perfect, 'Blind, worst scenario', Mean gap that perfect closes,
    'Forecast over blind, worst scenario']
  rows:
  - [FTP-75, '0.996', '0.993', '0.999', 47 %, '0.999']
  - [UDDS, '0.995', '0.993', '0.997', just under 50 %, '0.999']
  - [WLTC, '0.980', '0.929', '0.986', 89 %, '0.992']
  - [HWFET, '0.995', '0.994', '**1.005**', 28 %, '1.001']
  - [US06, '0.902', '0.896', '**1.001**', 10 %, '**1.009**']
- The next table gives geometric means on FTP-75, over the whole run.
- header: [Another PI, 'The tuned PI costs, of that', The blind MPC saves]
  rows:
  - ['one pump speed, tuned without the first 1000 s', '0.976', 2.8 %]
  - ['one pump speed, the best of a grid on FTP-75 itself', '0.978', 2.5 %]
  - ['the first, with three times its gain and a pump that is up to 100 rad/s faster', '0.990', 1.4
      %]
  - [the best of a local search on the tuning's drives, '**1.001**', '**0.3 %**']
- The thesis's MPC loses to the PI on FTP-75 wherever the losses are large, even with a perfect preview.
  Telling it the true plant does not help. With the pump's false heat taken out of its model, it matches the PI after
  1000 s, but starts more slowly. Our own MPC does a little better over the whole run without its
  hurry at the start.
- header: ['Cost over the PI''s: whole run, and from 1000 s', '`heating-pe`', '`cooling-pe`', '`cooling-ns`']
  rows:
  - ['the thesis''s MPC, learning', '1.007, 1.037', '1.007, 1.001', '1.011, 1.019']
  - [told the true losses and heater, '1.006, 1.030', '1.008, 1.007', '1.013, 1.029']
  - [and conserving energy, '1.063, 0.993', '1.074, 0.988', '1.060, 1.001']
  - ['offset-free, with no network and `arrival_s = 0`', '0.991, 0.943', '0.994, 0.973', '0.995, 0.979']
  - ['blind, with `arrival_s = 0`', '0.997, 0.993', '0.994, 0.973', '0.995, 0.980']
- The figures of the next two paragraphs are from commit 5090c80, on the EPYC.
- '**On these plants, the neural network adds nothing to the Kalman filter''s estimate of the offset.**
  For the blind MPC on FTP-75 and WLTC, a network trained on the device costs 1.000 to 1.001 of having
  none, and one trained on the host costs 0.998 to 1.005. The device''s network never comes into use
  on a plant that matches the model, and it costs at most 1.002 of the host''s.'
- With each constant of the plant up to 25 % off, the device's network is in use four fifths of the
  time on WLTC. It then costs 0.985 to 1.002 of having none. In one such run it cost 5 % more than the
  host's.
- {claim: 'on ftp75, blind costs at most 0.97 of the PI in the geometric mean', met: false, found: '0.996',
  shortfall: 0.026}
- {claim: 'on ftp75, perfect closes half of the gap', met: false, found: 47 %, shortfall: 0.03}
- {claim: 'on udds, perfect closes half of the gap', met: false, found: just under 50 %, shortfall: 0.005}
- {claim: 'on hwfet, perfect closes half of the gap', met: false, found: 28 %, shortfall: 0.22}
- {claim: 'on us06, perfect closes half of the gap', met: false, found: 10 %, shortfall: 0.4}
- {claim: 'on hwfet, blind costs no more than the PI in any scenario', met: false, found: '1.005', shortfall: 0.005}
- {claim: 'on us06, blind costs no more than the PI in any scenario', met: false, found: '1.001', shortfall: 0.001}
- {claim: 'on hwfet, a forecast costs no more than none in any scenario', met: false, found: '1.001',
  shortfall: 0.001}
- {claim: 'on us06, a forecast costs no more than none in any scenario', met: false, found: '1.009',
  shortfall: 0.009}
- {claim: the tuned PI costs no more than any other, met: false, found: '1.001', shortfall: 0.001}
