format: 1
commit: 46b97f3
command: make bench ONLY=examples
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Example, 'One run, at seed 0', Campaign]
  rows:
  - ['`cold_charge`, on `qemu-m4`', 'The untuned MPC exceeds 4.2 V by 153 mV. The policy peaks at 4.170
      V, in 14.2 KiB of flash and at most 6,154 instructions a step. DAgger takes its error from 0.47
      to 0.08 A.', 'In single precision, all 200 cells stay at least 24 mV below the limit.']
  - ['`windy_box`', 'The offset is 0.40 K without a residual, 0.018 K with a frozen one, and under 0.001
      K with one that learns online.', 'Over 20 seeds, it is 0.27 to 0.48 K without a residual, at most
      0.16 K with a frozen one, and at most 0.011 K online.']
  - ['`identify`', '', 'On 200 cells from seed 2000, all runs pass, and the worst error of the three
      constants is 0.5 %. The 95 % bands hold the truth in 96.5 to 97.5 % of them.']
