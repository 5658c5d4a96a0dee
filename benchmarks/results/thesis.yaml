format: 1
commit: 5090c80
command: make bench ONLY=thesis
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Scenario, Cost, RMSE (K), Thesis RMSE (K), Pump reversals]
  rows:
  - ['`heating`', '2,266', '0.17', '0.13', '0']
  - ['`cooling`', '7,375', '0.19', '0.25', '0']
  - ['`heating-pe`', '53,299', '1.54', '1.22', '0']
  - ['`cooling-pe`', '76,099', '1.35', '1.26', '0']
  - ['`cooling-ns`', '102,485', '1.49', '1.41', '0']
- Learning brings the offset of the `tanks` design from 54 mm to under 1 mm, with either loss and either
  preset.
