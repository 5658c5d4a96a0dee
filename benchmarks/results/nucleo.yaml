format: 1
commit: 3eced68
command: make bench ONLY=nucleo
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Seed, Steps, Frames damaged, Retries, Median compute, Worst compute, Worst response]
  rows:
  - ['0', '300', '26', '19', 11.4 ms, 179 ms, 331 ms]
  - ['1', '300', '27', '19', 11.4 ms, 179 ms, 331 ms]
  - ['2', '300', '25', '21', 11.4 ms, 179 ms, 331 ms]
- {claim: every run passes, met: true, found: 3 runs}
- {claim: no byte is lost to an overrun, met: true, found: 0 bytes}
- {claim: outputs within 1e-6 of their range of a run in process, met: true, found: '1.6e-15'}
