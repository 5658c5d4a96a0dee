format: 1
commit: 5090c80
command: make bench ONLY=thermal_economy
machine: 2 cores of AMD EPYC
blind: true
figures: {perfect_energy_on_ftp75: 0.989, perfect_energy_on_udds: 0.99, perfect_energy_on_wltc: 1.006,
  perfect_energy_on_hwfet: 0.99, perfect_energy_on_us06: 0.992, blind_energy_on_ftp75: 0.994, blind_energy_on_udds: 0.995,
  blind_energy_on_wltc: 1.003, blind_energy_on_hwfet: 0.995, blind_energy_on_us06: 0.994}
findings:
- The tuned thermostat switches on 0.02 K inside the band, and has 0.18 K of hysteresis.
- header: [FTP-75, '`heating`', '`heating-pe`', '`cooling`', '`cooling-pe`', '`cooling-ns`', All five]
  rows:
  - [thermostat, '0.752, 1.102', '2.846, 1.319', '1.853, 1.567', '**3.934**, 1.609', '4.573, 1.963',
    '13.958, 7.560']
  - [perfect, '0.729, 1.099', '2.727, 1.316', '1.853, 1.560', '4.055, 1.599', '4.444, 1.952', '13.808,
      7.526']
  - [blind, '0.731, 1.099', '2.756, 1.316', '1.858, 1.560', '4.067, 1.598', '4.461, 1.949', '13.871,
      7.523']
  - [the thesis's MPC, '0.853, 1.279', '2.980, 1.623', '2.204, 1.683', '4.314, 1.812', '4.825, 2.114',
    '15.176, 8.510']
- header: ['All five, over the thermostat''s', FTP-75, UDDS, WLTC, HWFET, US06]
  rows:
  - [perfect, '0.989, 0.996', '0.990, 0.995', '**1.006**, 0.772', '0.990, 0.997', '0.992, 0.987']
  - [blind, '0.994, 0.995', '0.995, 0.995', '**1.003**, 0.959', '0.995, 0.995', '0.994, 0.995']
- In `cooling` they tie. **In `cooling-pe` the thermostat needs 3 % less energy.**
- For equal time outside the band on FTP-75, the blind MPC takes 0.978 to 0.998 of the thermostat's
  energy, and with a perfect preview it takes 0.973 to 0.998. On WLTC those figures are 0.992 to 1.000,
  which is a tie, and 0.960 to 0.983.
- {claim: 'on wltc, perfect takes no more energy than the thermostat', met: false, found: '1.006', shortfall: 0.006}
- {claim: 'on wltc, blind takes no more energy than the thermostat', met: false, found: '1.003', shortfall: 0.003}
- {claim: 'on wltc, the curve of the blind MPC is below the thermostat''s', met: false, found: 0.992
    to 1.0004 of its energy, shortfall: 0.0004}
