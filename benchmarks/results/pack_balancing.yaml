format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=pack_balancing
machine: 2 cores of AMD EPYC
blind: true
figures: {NMC_by_charge_percent: 99.4, NMC_by_voltage_percent: 94.6, A123_by_charge_percent: 98.0, A123_by_voltage_percent: 90.0,
  BPX_by_charge_percent: 97.7, BPX_by_voltage_percent: 96.3}
findings:
- header: [Cell, 'By charge: recovered, mean and least (%)', bled (% of each cell), 'By voltage: recovered
      (%)', bled (%), 'Its threshold, filter time and least voltage']
  rows:
  - [the built-in NMC, '99.4, 96.8', '3.7', '94.6, 86.9', '4.6', '15 mV, 6000 s, 3.6 V']
  - ['LFP, fitted to the A123 logs', '98.0, 91.7', '4.0', '90.0, 74.8', '3.2', '20 mV, 600 s, any']
  - [LFP of the BPX examples, '97.7, 87.9', '5.5', '96.3, 85.6', '9.6', '10 mV, 600 s, any']
- The rule by voltage recovers more in one NMC pack, and in two of the BPX cell.
- Under either rule, one A123 pack and two of the BPX cell fail the monitor's verdict. No offer in the
  NMC packs passes a limit by more than 5 mV.
- {claim: every BPX pack recovers 90 %, met: false, found: 87.9 %, shortfall: 2.1}
- {claim: 'no offer is 10 mV beyond a limit in the A123 packs, balanced by charge', met: false, found: up
    to 19 mV, shortfall: 9.0}
- {claim: 'no offer is 10 mV beyond a limit in the A123 packs, balanced by voltage', met: false, found: up
    to 19 mV, shortfall: 9.0}
- {claim: 'no offer is 10 mV beyond a limit in the BPX packs, balanced by charge', met: false, found: 17
    mV, shortfall: 7.0}
- {claim: 'no offer is 10 mV beyond a limit in the BPX packs, balanced by voltage', met: false, found: 820
    mV, shortfall: 810.0}
