format: 1
commit: 5090c80
command: make bench ONLY=pack_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- All of these pass on `qemu-m4`.
- header: ['', Flash (KiB), RAM (KiB), Worst instructions (millions), Worst response (s)]
  rows:
  - ['`policy`, 16 cells', '171', '96', '15.6', 0.54 of 5]
  - ['`mpc`, 16 cells', '174', '98', '24.7', 0.83 of 5]
  - ['the monitor, 96 cells', '109', '75', '2.07', 0.30 of 1]
  - ['the same, balancing', '171', '95', '2.10', 0.43 of 1]
- header: ['Growth, in single precision', Cells, RAM (KiB), Time of a step]
  rows:
  - ['the monitor, on `qemu-m7`', '12, 48, 96, 192', '22, 41, 75, 139', '0.22, 0.87, 1.75, 3.50 million
      instructions at worst']
  - ['`policy`, on `qemu-m7`', '4, 16, 48, 96', '54, 96, 209, 376', '3.4, 13.7, 44.3, 90.8 million']
  - ['`policy`, on `native`', '4, 16, 96, 192', '33, 74, 348, 677', '0.4, 1.4, 6.7, 13.4 ms at the median']
- Each further cell costs the monitor 0.7 KiB of RAM and the charger 3.5 KiB. So neither fits 192 cells
  on the Cortex-M4F, and the charger does not fit them on the M7 either.
- On 12 cells under `mpc`, `fmea` finds harm in none of the 222 cases that firmware must survive, and
  in 5 of the 106 that only hardware can cover. Of its 90 open sense wires, 62 are diagnosed as such,
  and one as a jump in voltage. The other 27 are too small to diagnose, since they shift a reading by
  10 mV, or by at most 100 mV from the start. Over all 90, the lowest anode potential is 9 mV.
