format: 1
commit: b945b01
command: LOGS=FOLDER make bench ONLY=fast_charge_plug
machine: 2 cores of AMD EPYC
blind: false
figures: {mpc_s: 2890.66, mpc_anode_mV: 4.00143, policy_s: 2906.7, policy_anode_mV: 4.29615, table_s: 3337.21,
  table_anode_mV: -24.6373}
findings:
- header: [law and estimator, runs, time (s), lowest anode (mV), SOC for 0.8, SOC for full, failures]
  rows:
  - ['mpc, through the drive', '156', '2846', '4.6', 0.790 to 0.816, 0.959 to 0.987, '0']
  - ['mpc, from the plug', '144', '2931', '4.0', 0.782 to 0.813, 0.649 to 0.985, '1']
  - ['policy, through the drive', '156', '2884', '5.8', 0.789 to 0.815, 0.959 to 0.987, '0']
  - ['policy, from the plug', '144', '2969', '4.3', 0.781 to 0.813, 0.649 to 0.985, '1']
  - ['table, through the drive', '156', '3426', '-24.6', 0.733 to 0.813, 0.962 to 0.987, '4']
  - ['table, from the plug', '144', '3270', '2.9', 0.781 to 0.814, 0.649 to 0.986, '1']
- {claim: 'mpc keeps every limit, never trips, and ends at the target', met: false, found: '1 failures.
    seed 5229: soc ended at 0.6489, and should be from 0.9508 to 1.03.', shortfall: 1.0}
- {claim: mpc takes at most 0.9 of the median time of table, met: true, found: '0.866, and run by run
    0.873 (0.855 to 0.888); table is quicker in 37'}
- {claim: mpc reports model_mismatch on the right cell in at most 1 run in 100, met: true, found: 0
    of 300}
- {claim: 'policy keeps every limit, never trips, and ends at the target', met: false, found: '1 failures.
    seed 5229: soc ended at 0.6489, and should be from 0.9508 to 1.03.', shortfall: 1.0}
- {claim: policy takes at most 0.9 of the median time of table, met: true, found: '0.871, and run by
    run 0.877 (0.86 to 0.891); table is quicker in 39'}
- {claim: policy reports model_mismatch on the right cell in at most 1 run in 100, met: true, found: 0
    of 300}
- header: [true cell, age, °C, mpc, policy, the fall-back alone, mpc ends at]
  rows:
  - [Chen2020, new, '25', '17.3 mV, noticed at 285 s', '15.3 mV, noticed at 300 s', 32.2 mV, '0.79']
  - [Chen2020, new, '10', 11.9 mV, 11.6 mV, 27.0 mV, '0.82']
  - [Chen2020, aged, '25', '15.5 mV, noticed at 175 s', '15.4 mV, noticed at 175 s', 0.8 mV, '0.80']
  - [Chen2020, aged, '10', 7.5 mV, 9.2 mV, 5.7 mV, '0.81']
  - [ORegan2022, new, '25', '59.6 mV, noticed at 65 s', '59.7 mV, noticed at 155 s', 59.6 mV, '0.83']
  - [ORegan2022, new, '10', '56.6 mV, noticed at 235 s', '56.6 mV, noticed at 225 s', 57.0 mV, '0.82']
  - [ORegan2022, aged, '25', '36.2 mV, noticed at 175 s', '36.3 mV, noticed at 175 s', 36.2 mV, '0.91']
  - [ORegan2022, aged, '10', '38.8 mV, noticed at 245 s', '38.7 mV, noticed at 245 s', 39.0 mV, '0.91']
- {claim: 'on a wrong model the anode stays above -5 mV, or above the fall-back''s', met: true, found: 12.5
    mV to spare}
- header: [real log, model error (mV), OKane2022 describes it, reason]
  rows:
  - [Cell786_0p5C_0degC.csv, '23', 'no', 'The estimates leave the population, with cathode_lost = 0.0448
      and lithium_lost = -0.014, at 7595 s.']
  - [Cell786_0p5C_10degC.csv, '17', 'no', Transport in the cell proves slower than they say at 7620
      s.]
  - [Cell786_0p5C_25degC.csv, '15', 'no', 'The estimates leave the population, with anode_kinetics =
      1.43 and anode_diffusion = 0.589, at 29045 s.']
- header: ['the worst cell at 25 °C, with', values, lowest anode]
  rows:
  - [anode_lost, '0.15, 0.2', 3.1 mV; -2.8 mV]
  - [anode_kinetics, '0.5, 0.4', '3.3 mV; -9.6 mV, noticed at 3780 s']
  - [anode_diffusion, '0.4, 0.25', 3.1 mV; 5.9 mV]
  - [lithium_lost, '0.15, 0.25', '15.8 mV; 41.2 mV, noticed at 125 s']
  - [electrolyte, '0.8, 0.6', '10.0 mV, noticed at 590 s; -26.0 mV, noticed at 155 s']
  - [anode_shift_V, '-0.005, -0.01', 0.3 mV; -5.3 mV]
