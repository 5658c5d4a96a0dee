format: 1
commit: 6b5e337
command: make bench ONLY=pack_charge
machine: 2 cores of AMD EPYC
blind: true
figures: {mpc_s: 2170.79, policy_s: 2163.39, cccv_s: 5743.0, table_s: 2178.54}
findings:
- header: [10 packs of 12, time (s), anode (mV), voltage (V), temperature (°C), final SOC, failures]
  rows:
  - [mpc, '2171', '9.0', '4.1961', '38.9', 0.797 to 0.819, '0']
  - [policy, '2163', '9.4', '4.1961', '38.9', 0.792 to 0.813, '0']
  - [cccv, '5743', '18.0', '4.1825', '28.5', 0.796 to 0.820, '0']
  - [table, '2179', '8.1', '4.1947', '39.0', 0.798 to 0.816, '0']
- {claim: mpc keeps every cell inside every limit, met: true, found: 0 fail}
- {claim: mpc takes 40 % less time than cccv, met: true, found: 62.2% less; cccv is quicker on 0}
- '- mpc against table: 0.4% less; table is quicker on 2'
- {claim: policy keeps every cell inside every limit, met: true, found: 0 fail}
- {claim: policy takes 40 % less time than cccv, met: true, found: 62.3% less; cccv is quicker on 0}
- '- policy against table: 0.7% less; table is quicker on 2'
- header: [packs, law, time (s), anode (mV), voltage (V), temperature (°C), final SOC, failures]
  rows:
  - [6 of 2, mpc, '2094', '12.8', '4.1947', '40.1', 0.795 to 0.811, '0']
  - [6 of 2, policy, '2023', '6.5', '4.1952', '40.1', 0.793 to 0.807, '0']
  - [1 of 48, mpc, '2103', '10.3', '4.1960', '37.4', 0.802 to 0.802, '0']
  - [1 of 48, policy, '2171', '14.5', '4.1907', '37.4', 0.798 to 0.798, '0']
