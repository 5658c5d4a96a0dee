format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=monitor_logs
machine: 2 cores of AMD EPYC
blind: false
figures: {monitor_from_0_percent: 0.52, counting_from_0_percent: 0.75, plain_from_0_percent: 1.13, monitor_from_40_percent: 1.17,
  counting_from_40_percent: 15.7, plain_from_40_percent: 1.85}
findings:
- On the four folds, the plain filter and the monitor reach 0.89 and 0.50 % from full, and 0.84 and
  0.82 % when started 40 % into a drive.
- header: ['SOC RMSE (%) on US06, HWFET', 'From full: monitor', counting, plain filter, 'From 40 % in:
      monitor', counting, plain filter]
  rows:
  - [25 °C, '0.72, 0.36', '0.69, 1.06', '0.85, 0.44', '1.21, 0.67', '6.0, 5.5', '1.74, 0.75']
  - [10 °C, '0.45, 0.25', '0.61, 0.99', '0.60, 0.29', '1.05, 0.37', '8.2, 11.7', '1.31, 0.68']
  - [0 °C, '0.47, 0.90', '0.55, 0.85', '1.03, 1.03', '1.03, 0.83', '23.7, 17.0', '2.23, 1.14']
  - [−10 °C, '0.56, 0.41', '0.50, 0.73', '2.87, 1.92', '3.30, 0.87', '20.6, 33.2', '5.55, 1.38']
  - [mean, '0.52', '0.75', '1.13', '1.17', '15.7', '1.85']
  - ['mean, with a model from pulse tests alone', '0.96', '0.75', '1.96', '1.84', '13.1', '3.39']
  - [the aged cell, '2.27', '1.36', '3.45', '3.40', '5.8', '3.99']
  - ['the same, with the counter over 2.85 Ah', '0.76', '2.36', '1.88', '0.51', '3.0', '1.03']
  - ['A123 at 35 °C, fitted at 25 °C', '1.83', '6.89', '3.88', '3.48', '10.3', '2.65']
- header: [The 95 % band, 'From full: holds (%)', half-width (%), 'From 40 % in: holds (%)', half-width
      (%)]
  rows:
  - [the eight drives, '100', '1.6', '99.9', '4.1']
  - [the aged cell, '41', '2.0', '3', '2.4']
  - ['the same, with the counter over 2.85 Ah', '100', '2.0', '100', '2.4']
  - [A123 at 35 °C, '100', '4.4', '100', '9.8']
- '**Counting wins from full** on three drives, on the aged cell, and when the model comes from pulse
  tests alone. The plain filter wins on the LFP cell from 40 % in.'
- All 35 Panasonic, A123 and Leaf logs replay without any sensor being blamed. A replay of three hours
  takes 7 s on `native`. On `qemu-m4`, the SOC stays within 0.0003 % of that replay's.
- {claim: 'from 40 % in, the worst log''s RMSE is at most 2.5 %', met: false, found: 3.30 %, shortfall: 0.8}
- {claim: 'from 40 % in, the aged cell''s RMSE is at most 3 %', met: false, found: 3.40 %, shortfall: 0.4}
