format: 1
commit: 5090c80
command: make bench ONLY=general_solvers
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Solver, Median (ms), Worst (ms)]
  rows:
  - [static, '0.019', '0.25']
  - ['OSQP, its own time alone', '2.9', '10.5']
  - ['IPOPT, to convergence', '23', '212']
