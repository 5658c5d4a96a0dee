format: 1
commit: b945b01
command: make bench ONLY=fast_charge
machine: 2 cores of AMD EPYC
blind: false
figures: {middle_cell_at_1C_s: 2375.66, mpc_at_25_s: 1722.11, mpc_at_25_anode_mV: 3.31472, policy_at_25_s: 1731.44,
  policy_at_25_anode_mV: 2.24163, cccv_at_25_s: 4162.0, cccv_at_25_anode_mV: 11.3747, table_at_25_s: 1920.0,
  table_at_25_anode_mV: 8.65112, ideal_at_25_s: 1482.63, ideal_at_25_anode_mV: -0.0998474, mpc_at_10_s: 3256.86,
  mpc_at_10_anode_mV: 5.6315, policy_at_10_s: 3349.82, policy_at_10_anode_mV: 5.15427, cccv_at_10_s: 8138.96,
  cccv_at_10_anode_mV: 13.0771, table_at_10_s: 3513.15, table_at_10_anode_mV: -0.465441, ideal_at_10_s: 2249.55,
  ideal_at_10_anode_mV: -0.0999155}
findings:
- At 1C, a cell of average age charges in 2376 s, with its anode at 2.1 mV or more.
- {claim: mpc is at most 5 % slower than 1684 s, met: true, found: '1.023'}
- {claim: policy is at most 5 % slower than 1684 s, met: true, found: '1.028'}
- header: ['Law, at 25 °C', time (s), over the ideal's, lowest anode (mV), final SOC, failures]
  rows:
  - [mpc, '1,722 (1,676 to 1,762)', 1.17 (1.14 to 1.18), '3.3', 0.787 to 0.809, '0']
  - [policy, '1,731 (1,676 to 1,765)', 1.16 (1.15 to 1.17), '2.2', 0.788 to 0.813, '0']
  - [cccv, '4,162 (4,101 to 4,259)', 2.79 (2.76 to 2.84), '11.4', 0.783 to 0.813, '0']
  - [table, '1,920 (1,878 to 1,969)', 1.28 (1.27 to 1.31), '8.7', 0.789 to 0.809, '0']
  - [ideal, '1,483 (1,457 to 1,507)', '1', '-0.1', 0.800 to 0.801, '0']
- {claim: every law keeps every limit and ends near the target, met: true, found: 0 failures}
- {claim: 'at 25 °C, mpc takes at most 0.5 of the time of cccv', met: true, found: 0.414; cccv is quicker
    on 0}
- {claim: 'at 25 °C, mpc takes at most 0.95 of the time of table', met: true, found: 0.897; table is
    quicker on 7}
- {claim: 'at 25 °C, mpc takes at most 1.1 of the time of ideal', met: false, found: 1.162; ideal is
    quicker on 100, shortfall: 0.0615227}
- {claim: 'at 25 °C, policy takes at most 0.5 of the time of cccv', met: true, found: 0.416; cccv is
    quicker on 0}
- {claim: 'at 25 °C, policy takes at most 0.95 of the time of table', met: true, found: 0.902; table
    is quicker on 8}
- {claim: 'at 25 °C, policy takes at most 1.1 of the time of ideal', met: false, found: 1.168; ideal
    is quicker on 100, shortfall: 0.0678151}
- {claim: cccv is at most 5 % slower than 4634 s, met: true, found: '0.898'}
- {claim: table is at most 5 % slower than 2178 s, met: true, found: '0.882'}
- header: ['Law, at 10 °C', time (s), over the ideal's, lowest anode (mV), final SOC, failures]
  rows:
  - [mpc, '3,257 (3,001 to 3,428)', 1.39 (1.33 to 1.42), '5.6', 0.792 to 0.808, '0']
  - [policy, '3,350 (3,046 to 3,579)', 1.42 (1.38 to 1.46), '5.2', 0.792 to 0.809, '0']
  - [cccv, '8,139 (7,869 to 8,290)', 3.49 (3.27 to 3.77), '13.1', 0.787 to 0.814, '0']
  - [table, '3,513 (3,351 to 3,741)', 1.55 (1.41 to 1.65), '-0.5', 0.790 to 0.807, '0']
  - [ideal, '2,250 (2,101 to 2,546)', '1', '-0.1', 0.800 to 0.801, '0']
- {claim: every law keeps every limit and ends near the target, met: true, found: 0 failures}
- {claim: 'at 10 °C, mpc takes at most 0.5 of the time of cccv', met: true, found: 0.400; cccv is quicker
    on 0}
- {claim: 'at 10 °C, mpc takes at most 0.95 of the time of table', met: true, found: 0.927; table is
    quicker on 4}
- {claim: 'at 10 °C, mpc takes at most 1.1 of the time of ideal', met: false, found: 1.448; ideal is
    quicker on 20, shortfall: 0.347785}
- {claim: 'at 10 °C, policy takes at most 0.5 of the time of cccv', met: true, found: 0.412; cccv is
    quicker on 0}
- {claim: 'at 10 °C, policy takes at most 0.95 of the time of table', met: false, found: 0.954; table
    is quicker on 6, shortfall: 0.00350983}
- {claim: 'at 10 °C, policy takes at most 1.1 of the time of ideal', met: false, found: 1.489; ideal
    is quicker on 20, shortfall: 0.38911}
- {claim: cccv is at most 5 % slower than 8891 s, met: true, found: '0.915'}
- {claim: table is at most 5 % slower than 4273 s, met: true, found: '0.822'}
