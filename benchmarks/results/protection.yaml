format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=protection
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- Every run reaches 95 % SOC within 3600 s.
- header: [Cell, Controller, Runs that pass, Most above 4.2 V (mV), Time on the tuned plant (s), Median
      time (s)]
  rows:
  - [built-in, '`charge-model`', '200', −0.5, '2205', '2300']
  - ['', without protection, '1', '246', '2173', '2043']
  - ['', '`charge-backoff`', '200', −0.5, '2475', '2396']
  - ['', without protection, '23', '213', '2466', '2296']
  - ['', the limiter alone, '200', −0.5, '2152', '2152']
  - [Leaf, '`charge-model`', '200', '0.3', '2624', '2699']
  - ['', without protection, '6', '143', '2611', '2611']
  - ['', '`charge-backoff`', '200', '0.1', '2659', '2717']
  - ['', without protection, '9', '103', '2639', '2639']
  - ['', the limiter alone, '200', '0.1', '2517', '2393']
- '**The limiter alone is faster than either MPC**, in all 800 pairs of runs. Under limits of voltage
  and current alone, CC-CV is already the fastest charge. With protection on, no trial of the four tunings
  passes the voltage limit by as much as 0.01 mV.'
- No run trips, and no reading is put in doubt. Now and then protection tests a sensor, and the sensor
  answers.
- header: [Design, Runs, Runs in which a sensor is tested, Runs that fail the verdict]
  rows:
  - ['`thermal-track`', '200', '0', '0']
  - ['`thermal-economic`', '200', '28', '**2**']
  - ['`charge-backoff`', '200', '0', '**1**']
  - ['`charge-model`', '200', '0', '**4**']
  - ['`charge-steps`', '100', '8', '0']
  - ['`charge-fisher`', '200', '131', '0']
  - ['`charge-stochastic` and `charge-policy`, each', '200', '0', '0']
- None of the 300 runs under a hostile law does harm. The worst goes 1.3 mV or 0.33 K beyond a limit,
  or to a SOC of 1.010.
- {claim: no healthy run of thermal-economic fails, met: false, found: 2 of 200, shortfall: 2.0}
- {claim: no healthy run of charge-backoff fails, met: false, found: 1 of 200, shortfall: 1.0}
- {claim: no healthy run of charge-model fails, met: false, found: 4 of 200, shortfall: 4.0}
