format: 1
commit: 5090c80
command: make bench ONLY=fast_charge_limits
machine: 2 cores of AMD EPYC
blind: false
figures: {mpc_at_25_from_5_s: 1804.0, cccv_at_25_from_5_s: 4539.0, table_at_25_from_5_s: 2166.0, mpc_at_25_from_30_s: 1689.0,
  cccv_at_25_from_30_s: 3010.0, table_at_25_from_30_s: 2237.0, mpc_at_25_from_60_s: 1106.0, cccv_at_25_from_60_s: 1160.0,
  table_at_25_from_60_s: 1286.0, mpc_at_10_from_5_s: 3055.0, mpc_at_10_from_30_s: 3235.0, mpc_at_10_from_60_s: 1982.0,
  mpc_at_35_from_10_s: 2168.0, cccv_at_35_from_10_s: 2883.0, table_at_35_from_10_s: 2201.0, mpc_at_0_from_10_s: 4974.0}
findings:
- header: [°C, First SOC, '`mpc`', '`policy`', '`cccv`', '`table`', The ideal]
  rows:
  - ['25', '0.05', '1804 s, 6.5 mV', '1797 s, 5.2 mV', 4539 s, 2166 s, 1583 s]
  - ['25', '0.3', '1689 s, 6.1 mV', '1688 s, 6.5 mV', 3010 s, 2237 s, 1198 s]
  - ['25', '0.6', '1106 s, 9.2 mV', '1102 s, 9.2 mV', 1160 s, 1286 s, 689 s]
  - ['10', '0.05', '3055 s, 6.2 mV', '3157 s, 4.6 mV', '', '', 2013 s]
  - ['10', '0.3', '3235 s, 7.1 mV', '3163 s, 7.1 mV', '', '', 2254 s]
  - ['10', '0.6', '1982 s, 8.6 mV', '1984 s, 10.2 mV', '', '', 1216 s]
  - ['35', '0.1', '2168 s, 6.4 mV', '2168 s, 6.8 mV', 2883 s, 2201 s, 1993 s]
  - ['0', '0.1', '4974 s, 2.4 mV', '4993 s, 1.7 mV', '', '', 3970 s]
- No run fails. **Our laws gain almost nothing** over `table` at 35 °C, where heat is the limit, or
  over `cccv` from a SOC of 0.6.
- At 25 °C the corners' anodes stay above 3.2 mV under `mpc` and 2.7 mV under `policy`. At 10 °C they
  stay above 2.1 and 1.8 mV.
- The next table gives the lowest anode potential for each value.
- header: ['Change, without telling the controller', Values, At 25 °C (mV), At 10 °C (mV)]
  rows:
  - [anode lost, '12.5, 15, 20 %', '3, −1, 1', '5, 1, −1']
  - [anode's kinetics, '0.6, 0.5, 0.4', '−1, −2, −15', '5, −4, −6']
  - [anode's diffusion, '0.55, 0.4, 0.25', '6, 0, −11', '6, 2, −8']
  - [lithium lost, '15, 25 %', '8, −14', '9, −39']
  - [contact resistance, '40, 100 mΩ·Ah', '7, −16', '6, 22']
  - [cathode's kinetics, '0.5, 1.25, 2', '8, 8, 5', '9, 5, 5']
  - [cathode's diffusion, '0.5, 1.25, 2', '−4, 7, 4', '1, 7, 5']
  - [cathode lost, '5, 10 %', '6, 3', '7, 5']
  - [cathode's open-circuit potential, '−20, −10, 10, 20 mV', '1, 2, 5, 5', '6, 4, 5, 9']
  - [anode's open-circuit potential, '−10, −5, 10 mV', '−3, 2, 11', '−3, 3, 12']
- So the worst cell begins to plate when its anode's kinetics fall to between 0.6 and 0.5, or its diffusion
  below 0.4. It also plates once it has lost 15 to 20 % of its anode, or between 15 and 25 % of its
  lithium. Most errors in the cathode are harmless. An error in the anode's own open-circuit curve passes
  almost whole into its potential.
