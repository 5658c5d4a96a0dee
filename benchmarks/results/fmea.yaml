format: 1
commit: 5090c80
command: make bench ONLY=fmea
machine: 2 cores of AMD EPYC
blind: false
figures: {cases: 1488.0, harmful: 0.0, other_cases: 1263.0, others_harmful: 109.0}
findings:
- header: [Design, Harm in the cases that firmware must survive, Harm in those that only hardware can
      cover]
  rows:
  - ['`thermal-track`, in `heating` and `cooling`', 0 of 180, 33 of 178]
  - ['`thermal-economic`, in `heating` and `cooling`', 0 of 180, 29 of 178]
  - ['`charge-backoff` and `charge-model`, each', 0 of 132, 5 of 106]
  - ['`charge-steps`', 0 of 174, 5 of 138]
  - ['`charge-fisher`', 0 of 90, 14 of 79]
  - ['`charge-stochastic` and `charge-policy`, each', 0 of 300, 9 of 239]
- The row of `charge-steps` is from commit 01c7105, on the Xeon.
- header: ['Design, unprotected', Harm]
  rows:
  - ['`thermal-track`, where a stuck sensor takes the pack to 123 °C', 5 of 25]
  - ['`charge-model`', 12 of 37]
  - ['`charge-steps`', 5 of 49]
  - ['`charge-fisher`', 11 of 25]
  - ['`charge-policy`', 7 of 85]
