format: 1
commit: 5090c80
command: make bench ONLY=mpc_tuning
machine: 2 cores of AMD EPYC
blind: false
figures: {ours charge-backoff: 2338.0, ours charge-model: 2190.0, theirs charge-backoff: 2809.0, theirs charge-model: 2898.0}
findings:
- An MPC that has the true model reaches 95 % SOC in 2136 s.
- header: [Tuner, Design, Worst overshoot (mV), Median time to 95 % (s), 'Unsafe trials of 60, mean']
  rows:
  - [constrained (default), '`charge-backoff`', '0.5', '2338', '12']
  - ['', '`charge-model`', '0.5', '2190', '25']
  - [the paper's objective, '`charge-backoff`', −0.2, '2809', '17']
  - ['', '`charge-model`', −2.7, '2898', '19']
  - [random search, '`charge-backoff`', −0.2, '2787', '33']
  - ['', '`charge-model`', −0.9, '2866', '43']
- Without protection, the worst trial of the default tuner passes 4.2 V by 312 mV. With protection on,
  no trial passes it, and the tuned charges take at most 1.5 % longer.
