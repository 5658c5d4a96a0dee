format: 1
commit: 5090c80
command: make bench ONLY=fast_charge
machine: 2 cores of AMD EPYC
blind: false
figures: {mpc_at_25_s: 1684.0, mpc_at_25_anode_mV: 2.5, mpc_at_10_s: 3128.0, mpc_at_10_anode_mV: 4.4,
  policy_at_25_s: 1675.0, policy_at_25_anode_mV: 3.1, policy_at_10_s: 3146.0, policy_at_10_anode_mV: 4.6,
  table_at_25_s: 2061.0, table_at_25_anode_mV: 9.9, table_at_10_s: 3975.0, table_at_10_anode_mV: 7.2,
  cccv_at_25_s: 4252.0, cccv_at_25_anode_mV: 8.2, cccv_at_10_s: 7932.0, cccv_at_10_anode_mV: 6.9, ideal_at_25_s: 1483.0,
  ideal_at_25_anode_mV: -0.1, ideal_at_10_s: 2234.0, ideal_at_10_anode_mV: -0.1, middle_cell_at_1C_s: 2351.0}
findings:
- header: [Law, '25 °C: time (s)', Over the ideal, Anode (mV), '10 °C: time (s)', Over the ideal, Anode
      (mV)]
  rows:
  - ['`mpc`', 1684 (1622 to 1732), 14 %, '2.5', 3128 (2946 to 3288), 40 %, '4.4']
  - ['`policy`', 1675 (1629 to 1723), 13 %, '3.1', 3146 (2952 to 3297), 41 %, '4.6']
  - ['`table`', 2061 (2033 to 2103), 39 %, '9.9', 3975 (3921 to 4049), 78 %, '7.2']
  - ['`cccv`', 4252 (4193 to 4303), 187 %, '8.2', 7932 (7827 to 8019), 255 %, '6.9']
  - [the ideal, 1483 (1457 to 1507), '', −0.1, 2234 (2115 to 2386), '', −0.1]
- No run of any law fails, and each ends at a SOC between 0.782 and 0.815.
- '`table` is quicker than `mpc` on none of the cells at 25 °C and on 2 at 10 °C, and the same holds
  against `policy`.'
- At 1C, a cell of average age charges in 2351 s, with its anode at 2.1 mV or more. That run alone
  was measured on later code, up to commit 01c7105, on the Xeon.
- {claim: 'at 25 °C, mpc takes at most 1.1 of the time of ideal', met: false, found: '1.14', shortfall: 0.0355}
- {claim: 'at 25 °C, policy takes at most 1.1 of the time of ideal', met: false, found: '1.13', shortfall: 0.0295}
- {claim: 'at 10 °C, mpc takes at most 1.1 of the time of ideal', met: false, found: '1.40', shortfall: 0.3002}
- {claim: 'at 10 °C, policy takes at most 1.1 of the time of ideal', met: false, found: '1.41', shortfall: 0.3082}
