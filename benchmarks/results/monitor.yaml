format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=monitor
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: ['Cell, and its largest current', Worst error of capacity (%), Worst offer beyond a limit
      (mV), 'Median offer to charge, discharge (%)', 'The same, where the voltage limits it']
  rows:
  - ['built-in, 6 A', '1.5', '2.1', '95, 100', '92, never']
  - ['Panasonic, 3 A', '0.6', '0.4', '100, 100', '86, never']
  - ['Leaf, 60 A', '1.3', '4.1', '100, 100', '75, never']
  - ['A123, 10 A', '2.0', '0.2', '100, 100', '46, never']
  - ['Panasonic, 15 A', '0.6', '0.8', '88, 100', '87, 52']
  - [the same at 0 °C, '3.2', '31.7', '88, 92', '88, 39']
- On `qemu-m4`, the monitor's library takes at most 2072 bytes of RAM and 62 KiB of flash, and the static
  bound of its stack is 960 bytes. The worst step takes 28,899 instructions with the Panasonic model,
  which has six lags, and 21,412 with the built-in cell.
- {claim: 'panasonic at 0 °C: the capacity is within 2 %', met: false, found: 3.2 %, shortfall: 1.2}
- {claim: 'panasonic at 0 °C: no offer is 10 mV beyond a limit', met: false, found: 31.7 mV, shortfall: 21.7}
