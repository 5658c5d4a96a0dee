format: 1
commit: 5090c80
command: ACADOS_SOURCE_DIR=FOLDER make bench ONLY=solvers
machine: 2 cores of AMD EPYC
blind: false
figures: {least_median_ratio: 1.9, most_median_ratio: 16.8, least_worst_ratio: 0.7, most_worst_ratio: 6.9,
  worst_steps_lost: 2.0, problems: 11.0}
findings:
- The study tried 68 to 206 settings of acados for each problem.
- header: [Problem, 'States, inputs', 'Median step (ms): static', acados, Ratio, 'Worst step (ms): static',
    acados, Ratio, Median of acados as shipped]
  rows:
  - ['`thermal-track`, `cooling-pe`', '1, 2', '0.027', '0.37', '13.7', '0.32', '2.2', '6.9', '0.39']
  - ['the same, with 0.05 K of noise', '1, 2', '0.022', '0.36', '16.8', '0.31', '1.9', '6.1', '0.37']
  - [pack of 12 cells, '24, 13', '0.090', '0.72', '7.9', '0.86', '2.5', '2.9', '0.85']
  - [pack of 24 cells, '48, 25', '0.33', '3.8', '11.4', '4.4', '9.7', '2.2', '5.1']
  - [cart and pole, '4, 1', '0.0083', '0.045', '5.4', '0.11', '0.18', '1.7', '0.054']
  - [4 oscillating masses, '8, 2', '0.010', '0.058', '5.6', '0.13', '0.27', '2.1', '0.061']
  - [quadrotor, '13, 4', '0.027', '0.072', '2.7', '0.20', '0.27', '1.4', '0.079']
  - [hanging chain of 2, '15, 3', '0.031', '0.091', '3.0', '0.34', '0.37', '1.1', '0.095']
  - [10 oscillating masses, '20, 5', '0.099', '0.31', '3.1', '0.51', '0.67', '1.3', '0.40']
  - [16 oscillating masses, '32, 8', '0.28', '0.94', '3.4', '1.6', '1.5', '0.9', '1.8']
  - [hanging chain of 5, '33, 3', '0.12', '0.23', '1.9', '1.4', '1.0', '0.7', '0.23']
- The pack of 24 cells needs 867 KiB of static RAM. **In the worst step, acados is the faster on the
  two largest dense problems**, with settings chosen for that step.
