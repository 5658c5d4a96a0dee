format: 1
commit: 3eced68
command: make bench ONLY=fmu
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- A difference is the largest in an output, as a share of its range.
- header: [design, FMI, samples, problems, difference, 'rebuilt: difference', resumes exactly]
  rows:
  - [thermal-track, '3.0', '1485', '0', '0', 1e-11, 'True']
  - [thermal-track, '2.0', '1485', '0', '0', 1e-11, 'True']
  - [thermal-economic, '3.0', '1485', '0', '0', '3.9e-14', 'True']
  - [thermal-economic, '2.0', '1485', '0', '0', '3.9e-14', 'True']
  - [tanks, '3.0', '300', '0', '0', '6.2e-16', 'True']
  - [tanks, '2.0', '300', '0', '0', '6.2e-16', 'True']
  - [charge-backoff, '3.0', '720', '0', '0', '1.7e-14', 'True']
  - [charge-backoff, '2.0', '720', '0', '0', '1.7e-14', 'True']
  - [charge-model, '3.0', '720', '0', '0', '8.3e-15', 'True']
  - [charge-model, '2.0', '720', '0', '0', '8.3e-15', 'True']
  - [charge-steps, '3.0', '1049', '0', '0', '0', 'True']
  - [charge-steps, '2.0', '1049', '0', '0', '0', 'True']
  - [charge-fisher, '3.0', '360', '0', '0', '8.3e-13', 'True']
  - [charge-fisher, '2.0', '360', '0', '0', '8.3e-13', 'True']
  - [charge-stochastic, '3.0', '150', '0', '0', '9.3e-15', 'True']
  - [charge-stochastic, '2.0', '150', '0', '0', '9.3e-15', 'True']
  - [charge-policy, '3.0', '150', '0', '0', '0', 'True']
  - [charge-policy, '2.0', '150', '0', '0', '0', 'True']
  - [charge-fast, '3.0', '418', '0', '0', '0.00014', 'True']
  - [charge-fast, '2.0', '418', '0', '0', '0.00014', 'True']
  - [cell-monitor, '3.0', '7200', '0', '0', '0', 'True']
  - [cell-monitor, '2.0', '7200', '0', '0', '0', 'True']
- {claim: fmpy validate finds nothing, met: true, found: 0 problems}
- {claim: 'the FMU gives the outputs of the run in process, to 1e-09', met: true, found: '0'}
- {claim: 'so does one rebuilt from its sources, to 0.001', met: true, found: '0.00014'}
- {claim: a serialised state resumes, met: true, found: 22 of 22}
- '- a host that trains the network changes the run by: thermal-track 0, thermal-economic 0, tanks 0.16'
- {claim: thermal-track passes HIL against a plant of FMI 3.0, met: true, found: 'pass, 1485 steps,
    RMSE after 3000 s 0.182 K'}
- {claim: its error in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: fmi3DoStep failed with status 3 (error), and
    said "The pump seized at t = 600".'}
- {claim: its fatal in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: fmi3DoStep failed with status 4 (fatal), and
    said "The pump seized at t = 600".'}
- {claim: its discard in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it discarded the step, and said "The pump seized
    at t = 600".'}
- {claim: its terminate in mid-run is written up, met: true, found: 'The run ended after 121 of 1485
    steps: The plant pack.fmu failed in the sample from 600 s: it asked to end the simulation, and said
    "The pump seized at t = 600".'}
- {claim: its nan in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it gave nan for pack.T, and said "The pump seized
    at t = 600".'}
- {claim: its crash in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it crashed (Killed), and said "The pump seized".'}
- {claim: its exit in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it ended its process with status 7, and said
    "The pump seized".'}
- {claim: its hang in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it gave no answer within plant_fmu.timeout_s,
    5 s.'}
- {claim: thermal-track passes HIL against a plant of FMI 2.0, met: true, found: 'pass, 1485 steps,
    RMSE after 3000 s 0.182 K'}
- {claim: its error in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: fmi2DoStep failed with status 3 (error), and
    said "The pump seized at t = 600".'}
- {claim: its fatal in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: fmi2DoStep failed with status 4 (fatal), and
    said "The pump seized at t = 600".'}
- {claim: its discard in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it discarded the step, and said "The pump seized
    at t = 600".'}
- {claim: its terminate in mid-run is written up, met: true, found: 'The run ended after 121 of 1485
    steps: The plant pack.fmu failed in the sample from 600 s: it asked to end the simulation, and said
    "The pump seized at t = 600".'}
- {claim: its nan in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it gave nan for pack.T, and said "The pump seized
    at t = 600".'}
- {claim: its crash in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it crashed (Killed), and said "The pump seized".'}
- {claim: its exit in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it ended its process with status 7, and said
    "The pump seized".'}
- {claim: its hang in mid-run is written up, met: true, found: 'The run ended after 121 of 1485 steps:
    The plant pack.fmu failed in the sample from 600 s: it gave no answer within plant_fmu.timeout_s,
    5 s.'}
