format: 1
commit: 3eced68
command: make bench ONLY=targets
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Target, Solver, Verdict, Cost, Median compute, Worst compute]
  rows:
  - [native, acados, pass, '2265.60', 1.75 ms, 10.2 ms (measured)]
  - [native, static, pass, '2265.72', 43.7 µs, 408 µs (measured)]
  - [aarch64, acados, pass, '2265.60', 42.6 ms, 118 ms (estimated)]
  - [qemu-m7, static, pass, '2265.72', 14.7 ms, 182 ms (estimated)]
- {claim: 'all pass, within 0.1 % of native acados', met: true, found: 0.0055%}
- {claim: Cortex-M7 RAM within 256 KiB, met: true, found: '`flash_bytes` = 40900, `ram_bytes` = 192680,
    `stack_reserved_bytes` = 10240, `stack_used_bytes` = 1300'}
- {claim: at most 10 million instructions, met: true, found: '5,810,651'}
