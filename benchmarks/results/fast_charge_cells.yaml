format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=fast_charge_cells
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Cell, '`mpc`', '`policy`', '`cccv`', The ideal]
  rows:
  - ['`Ecker2015`', '1201 s, 4.8 mV', '1202 s, 5.3 mV', '5369 s, 68 mV', 1104 s]
  - [the NMC pouch cell of the BPX examples, '908 s, 1.5 mV', '905 s, 1.6 mV', '1899 s, 18 mV', 780
      s]
  - [their LFP 18650 cell, '1136 s, 3.2 mV', '1143 s, 3.8 mV', '1603 s, 11 mV', 897 s]
- No run of `mpc` or `policy` fails. Tuning both takes 1.2 to 1.5 minutes for each kind.
