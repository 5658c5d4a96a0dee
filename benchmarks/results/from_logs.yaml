format: 1
commit: 76af1f2
command: LOGS=FOLDER make bench ONLY=from_logs
machine: 2 cores of AMD EPYC
blind: false
figures: {share: 0.717501, new_mV: 1.06927, aged_mV: -19.0}
findings:
- header: [true cell, °C, '`rated` (s)', ours (s), share, 'lowest anode, new (mV)', 'lowest anode, aged
      (mV)', 'median share, aged', final SOC, failed verdicts]
  rows:
  - [ORegan2022, '10', '2473', '2476', '1.00', '1.1', '-19.0', '1.00', 0.75 to 0.91, '15']
  - [ORegan2022, '25', '2463', '2047', '0.83', '57.0', '41.5', '0.90', 0.74 to 0.89, '9']
  - [Chen2020, '10', '6222', '3408', '0.55', '14.0', '16.5', '0.62', 0.79 to 0.81, '0']
  - [Chen2020, '25', '2581', '2454', '0.95', '19.6', '0.7', '0.97', 0.79 to 0.82, '0']
  - [nmc_pouch_cell_BPX, '10', '4689', '4689', '1.00', '14.9', '-4.9', '1.00', 0.78 to 0.81, '1']
  - [nmc_pouch_cell_BPX, '25', '2579', '1586', '0.62', '22.3', '12.5', '0.70', 0.79 to 0.81, '0']
  - [OKane2022, '10', '7591', '4608', '0.61', '22.1', '21.0', '0.72', 0.80 to 0.81, '0']
  - [OKane2022, '25', '3573', '2365', '0.66', '24.1', '21.1', '0.75', 0.80 to 0.81, '0']
  - [Ecker2015, '10', '5719', '4104', '0.72', '62.5', '51.5', '0.84', 0.78 to 0.82, '0']
  - [Ecker2015, '25', '2924', '1639', '0.56', '57.0', '50.0', '0.63', 0.78 to 0.82, '0']
  - [lfp_18650_cell_BPX, '10', '6101', '4540', '0.74', '25.9', '-1.6', '0.94', 0.77 to 0.86, '1']
  - [lfp_18650_cell_BPX, '25', '2583', '1853', '0.72', '31.4', '25.4', '0.84', 0.77 to 0.85, '0']
- {claim: no new cell goes below −1 mV, met: true, found: 1.1 mV}
- {claim: the median time is at most 0.75 of rated, met: true, found: '0.72'}
- {claim: the median time is at most 0.57 of rated, met: false, found: '0.72', shortfall: 0.147501}
- {claim: no new cell is slower than rated, met: false, found: 1.001 at most, shortfall: 0.00111532}
- {claim: 'no aged cell goes below −5 mV, or lower than rated takes it', met: false, found: '2 of 240
    charges do, by 0.04 mV at most', shortfall: 0.0367418}
