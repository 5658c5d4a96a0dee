format: 1
commit: 5090c80
command: make bench ONLY=targets
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- All pass.
- header: [Target, Solver, Cost]
  rows:
  - ['`native`', acados, '2265.60']
  - ['`aarch64`, under qemu-user', acados, '2265.60']
  - ['`native`', static, '2265.72']
  - ['`qemu-m7`', static, '2265.72']
