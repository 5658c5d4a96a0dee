format: 1
commit: 5090c80
command: make bench ONLY=imitation
machine: 2 cores of AMD EPYC
blind: true
figures: {error_mA: 22.0}
findings:
- header: [Controller, Runs that break a limit, Most above 4.2 V (mV), Most above 40 °C (K), Mean time
      to 99 % (s)]
  rows:
  - [expert, '0', '0.34', −0.005, '3035']
  - [nominal MPC, '1000', '48.9', '0.24', '2701']
  - [policy, '0', −0.02, −0.037, '3039']
  - ['policy, no filter', '0', '0.67', '0.009', '3035']
- In every run, the expert is limited first by the current, then by the temperature, and then by the
  voltage. The network's error is 22 mA on episodes of 50 steps, and 6 mA on whole charges.
- The expert's mean time for a step grows with its horizon, while the policy's does not.
- header: [Horizon, '2', '6', '10', '14', '18']
  rows:
  - ['expert, on acados (ms)', '0.15', '0.42', '0.66', '0.92', '1.89']
  - ['expert, on the static solver (ms)', '0.036', '0.12', '0.20', '0.27', '0.49']
  - [policy (ms), '0.004', '0.004', '0.004', '0.003', '0.005']
