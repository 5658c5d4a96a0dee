format: 1
commit: 46b97f3
command: LOGS=FOLDER make bench ONLY=real_sensors
machine: 2 cores of AMD EPYC
blind: false
figures: {slower_percent: 4.5}
findings:
- Every run keeps every limit, and no sensor is blamed.
- header: [Charger, 'Median time: ideal (s)', real (s), Slower (%), On the worst seed (%), SOC within
      its band (%), 'Harm, of 132 cases that firmware must survive', 'Harm, of those that only hardware
      can cover']
  rows:
  - ['`charge-backoff`', '2405', '2396', −0.4, '4.5', '100', '0', 15 of 106]
  - ['`charge-model`', '2316', '2351', '1.5', '4.2', '100', '0', 15 of 106]
  - ['`charge-steps`', '1048', '1094', '4.5', '13.3', '100', '0', 8 of 106]
  - ['`charge-fisher`', '1450', '1452', '0.2', '0.7', '95', '0', 13 of 111]
  - ['`charge-stochastic`', '3043', '3128', '2.8', '13.1', '98', '0', 18 of 111]
  - ['`charge-policy`', '3045', '3132', '2.9', '13.2', '98', '0', 14 of 111]
- On the DFNs, `charge-fisher` keeps its limits in every run.
- header: [Plant, SOC within its band (%), Half-width (%), Capacity within its band (%), Its mean error
      (%), Half-width (%)]
  rows:
  - ['`Chen2020`', '100', '7.1', '100', '1.5', '10.1']
  - ['`Ecker2015`', '100', '3.8', '100', '1.2', '4.1']
  - ['`Marquis2019`', '97.5', '4.0', '85', '2.6', '5.3']
- With real sensors and the fitted Panasonic cell, all six chargers pass on `qemu-m4`, in at most 24.6
  KiB of RAM.
- {claim: 'on Marquis2019, the bands of charge-fisher hold 90 % of the time', met: false, found: 85
    %, shortfall: 5.0}
