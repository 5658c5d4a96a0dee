format: 1
commit: 5090c80
command: make bench ONLY=pack_charge
machine: 2 cores of AMD EPYC
blind: true
figures: {mpc_s: 2017.0, policy_s: 2021.0, table_s: 2261.0, cccv_s: 4152.0}
findings:
- header: [50 packs of 12 cells, Time (s), Less than `cccv`, Anode (mV), Voltage (V), Temperature (°C)]
  rows:
  - ['`mpc`', '2017', 51 %, '4.3', '4.197', '39.3']
  - ['`policy`', '2021', 51 %, '4.1', '4.197', '39.3']
  - ['`table`', '2261', 46 %, '5.6', '4.194', '39.4']
  - ['`cccv`', '4152', '', '9.5', '4.145', '30.5']
- No run fails, and neither rival is quicker on any pack. About 5 K of the temperature limit is left
  unused.
- The study also charges 20 packs of 2 cells, 10 of 5, 3 of 48 and one of 192. Our two laws take a median
  of 1981 to 2130 s on those, and `cccv` takes 4121 to 4267 s. None fails, and the lowest anode potential
  is 6.1 mV.
