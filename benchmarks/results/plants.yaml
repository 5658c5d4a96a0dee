format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=plants
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Cell, Ah, What it needs, The charge passes at]
  rows:
  - ['`Ai2020`', '2.545', '', 1C]
  - ['`Bonkile2024`', '5.002', 'a blend, hysteresis', 1C]
  - ['`Chayambuka2022`, a sodium-ion cell', '0.002904', '', C/2]
  - ['`Chen2020`', '5.153', '', 1C]
  - ['`Chen2020_composite`', '5.723', 'a blend, hysteresis', 1C]
  - ['`Ecker2015`', '0.171', '', C/2]
  - ['`MSMR_Example`', '5.769', MSMR, 1C]
  - ['`Marquis2019`', '0.8728', '', 1C]
  - ['`Mohtat2020`', '4.969', '', 1C]
  - ['`MolicelP45B_AboutEnergy2026`', '4.501', 'a blend, one-state hysteresis, contact resistance',
    1C]
  - ['`NCA_Kim2011`', '0.4831', '', 1C]
  - ['`OKane2022`', '5.11', '', 1C]
  - ['`ORegan2022`', '5.048', '', C/2 and 4.2 V]
  - ['`Prada2013`', '2.303', '', 1C]
  - ['`Ramadass2004`', '1.775', '', 1C]
  - ['`lfp_18650_cell_BPX.json`', '2.08', '', C/2]
  - ['`nmc_pouch_cell_BPX.json`', '13.17', '', 1C]
  - ['`nmc_pouch_cell_BPX_SPM.json`', '13.17', SPM, 1C]
  - ['`nmc_pouch_cell_BPX_blended_electrode.json`', '13.17', a blend, 1C]
  - ['`nmc_pouch_cell_BPX_user-defined_hysteresis.json`', '13.23', hysteresis, 1C]
- Every cell then has at least 97 % SOC, **except the sodium-ion cell, which has 71 %**. Its charge
  is still under way, so its verdict does not judge where it ends.
- The other five sets are refused. `Ecker2015_graphite_halfcell`, `OKane2022_graphite_SiOx_halfcell`
  and `Xu2019` are half-cells, `Sulzer2019` is a lead-acid battery, and `ECM_Example` is an equivalent
  circuit.
