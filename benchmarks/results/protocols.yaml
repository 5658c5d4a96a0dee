format: 1
commit: 5090c80
command: make bench ONLY=protocols
machine: 2 cores of AMD EPYC
blind: false
figures: {the default tuner 1: 0.4, the best tuner by time alone 1: 2.0, the default tuner 2: 2.59,
  the best tuner by time alone 2: 5.55, the default tuner 3: 3.42, the best tuner by time alone 3: 5.03}
findings:
- header: [Steps, Best time (s), Default, 'Time alone: EI', PI, LCB, The paper's best]
  rows:
  - ['1', '1075.5', 0.40 %, 2.78 %, 2.00 %, 2.97 %, 0.45 %]
  - ['2', '1046.5', 2.59 %, 5.83 %, 5.55 %, 5.62 %, 5.8 %]
  - ['3', '1046.4', 3.42 %, 5.03 %, 5.31 %, 5.94 %, 6.1 %]
- Over 100 episodes, neither the time of an episode nor the memory grows.
- {claim: 'on 1-step protocols, the best tuner by time alone is within the paper''s 0.45 %', met: false,
  found: 2.00 %, shortfall: 1.55}
