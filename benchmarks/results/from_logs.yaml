format: 1
commit: e24dc96
command: LOGS=FOLDER make bench ONLY=from_logs
machine: 2 cores of AMD EPYC
blind: false
figures: {share: 0.706566, new_mV: 0.320882, aged_mV: -16.6}
findings:
- header: [true cell, °C, '`rated` (s)', ours (s), share, 'lowest anode, new (mV)', 'lowest anode, aged
      (mV)', 'median share, aged', failed verdicts]
  rows:
  - [ORegan2022, '10', '2468', '2473', '1.00', '0.3', '-16.6', '1.00', '14']
  - [ORegan2022, '25', '2463', '2256', '0.92', '33.6', '28.6', '0.96', '12']
  - [Chen2020, '10', '6227', '3586', '0.58', '21.8', '18.9', '0.66', '0']
  - [Chen2020, '25', '2616', '2523', '0.96', '20.7', '4.3', '0.98', '0']
  - [nmc_pouch_cell_BPX, '10', '4694', '4692', '1.00', '14.2', '-5.9', '0.98', '9']
  - [nmc_pouch_cell_BPX, '25', '2583', '1329', '0.51', '24.3', '9.7', '0.56', '0']
  - [OKane2022, '10', '7596', '4728', '0.62', '20.7', '17.4', '0.72', '0']
  - [OKane2022, '25', '3578', '2388', '0.67', '23.6', '12.2', '0.73', '0']
  - [Ecker2015, '10', '5719', '2727', '0.48', '41.2', '33.1', '0.54', '0']
  - [Ecker2015, '25', '2919', '1485', '0.51', '39.5', '26.5', '0.51', '0']
  - [lfp_18650_cell_BPX, '10', '6084', '4697', '0.77', '27.5', '-0.8', '0.92', '6']
  - [lfp_18650_cell_BPX, '25', '2587', '1930', '0.75', '32.9', '23.0', '0.84', '0']
- {claim: no new cell goes below −1 mV, met: true, found: 0.3 mV}
- {claim: the median time is at most 0.75 of rated, met: true, found: '0.71'}
- {claim: the median time is at most 0.57 of rated, met: false, found: '0.71', shortfall: 0.136566}
- {claim: no new cell is slower than rated, met: false, found: 1.002 at most, shortfall: 0.00177014}
- {claim: 'no aged cell goes below −5 mV, or lower than rated takes it', met: false, found: '1 of 240
    charges do, by 0.08 mV at most', shortfall: 0.0803099}
