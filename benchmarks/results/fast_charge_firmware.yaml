format: 1
commit: 5090c80
command: make bench ONLY=fast_charge_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Law, Flash (KiB), RAM (KiB), 'Instructions, median and worst (millions)', Harm in `fmea`]
  rows:
  - ['`mpc`', '160.4', '45.5', '0.92, 1.58', 0 of 132]
  - ['`policy`', '157.9', '43.3', '0.93, 1.18', 0 of 132]
- Both laws pass, and use up to 5.5 KiB of the stack. The estimator takes most of both the flash and
  the RAM.
- header: [The worst fault of its kind, Anode under `mpc` (mV), Under `policy`]
  rows:
  - [none, '8', '8']
  - ['an open sensor, or a stuck voltage or current', '0', '7']
  - [a step of bias in mid-charge, '0', '1']
  - [a stuck temperature, −8, −9]
  - ['a drift, which only hardware can cover', −20, −17]
  - ['a bias from the start, likewise', −71, −66]
  - ['a hostile law, which protection alone holds', −81, −81]
  - [the current stuck at its highest, −411, −324]
- Firmware must survive the faults of sensors in rows 2 to 4. Under a hostile law the cell plates, but
  that is not counted as harm, since protection cannot see the anode.
