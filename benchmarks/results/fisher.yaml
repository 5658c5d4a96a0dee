format: 1
commit: 5090c80
command: make bench ONLY=fisher
machine: 2 cores of AMD EPYC
blind: false
figures: {log10_determinant: 25.66, worst_error_percent: 1.1}
findings:
- The logarithm to base 10 of the determinant is 25.66 for our design, which takes 9 s to find. It is
  25.44 for the paper's genetic algorithm, and 21.05 for a constant current.
- header: [Error (%), R₀, R₁, C₁, Capacity]
  rows:
  - ['designed charge, worst', '0.29', '0.53', '1.10', '0.025']
  - ['designed charge, RMS', '0.12', '0.19', '0.52', '0.013']
  - [its bound, '0.12', '0.20', '0.50', '0.011']
  - ['CC-CV, RMS', '0.39', '0.67', '2.32', '0.019']
- On 100 cells within 20 % of the nominal one, every charge fills the cell and keeps the limits, at
  4.2999 V at most. The 95 % bands hold the true parameters in 94 to 97 % of those runs.
