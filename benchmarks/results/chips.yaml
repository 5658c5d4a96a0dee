format: 1
commit: 5090c80
command: make bench ONLY=chips
machine: 2 cores of AMD EPYC
blind: false
figures: {thermal-track flash: 46.0, thermal-track ram: 52.1, thermal-track instructions: 875000.0,
  thermal-economic flash: 55.1, thermal-economic ram: 64.7, thermal-economic instructions: 2200000.0,
  tanks flash: 26.5, tanks ram: 31.3, tanks instructions: 1210000.0, charge-backoff flash: 60.9, charge-backoff ram: 20.4,
  charge-backoff instructions: 1910000.0, charge-model flash: 60.9, charge-model ram: 20.4, charge-model instructions: 1920000.0,
  charge-steps flash: 16.9, charge-steps ram: 9.7, charge-steps instructions: 13600.0, charge-fisher flash: 49.5,
  charge-fisher ram: 19.4, charge-fisher instructions: 741000.0, charge-stochastic flash: 137.6, charge-stochastic ram: 63.8,
  charge-stochastic instructions: 15000000.0, charge-policy flash: 53.0, charge-policy ram: 12.8, charge-policy instructions: 94200.0,
  charge-fast flash: 160.4, charge-fast ram: 45.5, charge-fast instructions: 1580000.0, cell-monitor flash: 57.7,
  cell-monitor ram: 16.1, cell-monitor instructions: 21400.0}
findings:
- All pass in single precision on `native` and `qemu-m4`, and in double precision on `qemu-m7`. Instructions
  are in millions.
- header: [Design, 'M4F, single: flash (KiB)', RAM (KiB), Stack, Instructions, 'M7, double: flash (KiB)',
    RAM (KiB), Stack, Instructions]
  rows:
  - ['`thermal-track`', '46.0', '52.1', '1464, 2132', '0.875', '51.4', '83.3', '2144, 2332', '1.03']
  - ['`thermal-economic`', '55.1', '64.7', '2080, 2204', '2.20', '60.4', '108.6', '3272, 3396', '3.81']
  - ['`tanks`', '26.5', '31.3', '1200, 1356', '1.21', '29.7', '51.1', '1632, 1780', '1.37']
  - ['`charge-backoff`', '60.9', '20.4', '1880, 2004', '1.91', '68.3', '31.3', '2860, 3028', '0.494']
  - ['`charge-model`', '60.9', '20.4', '1880, 2004', '1.92', '68.3', '31.3', '2860, 3028', '0.690']
  - ['`charge-steps`', '16.9', '9.7', '1088, 1212', '0.0136', '16.7', '10.2', '1272, 1420', '0.00897']
  - ['`charge-fisher`', '49.5', '19.4', '1656, 1780', '0.741', '51.2', '29.3', '2292, 2460', '0.958']
  - ['`charge-stochastic`', '137.6', '63.8', '2064, 2204', '15.0', '150.9', '118.1', '2968, 3124', '7.25']
  - ['`charge-policy`', '53.0', '12.8', '2272, 2412', '0.0942', '58.7', '15.3', '2380, 2524', '0.0842']
  - ['`charge-fast`', '160.4', '45.5', '5464, 5588', '1.58', '210.7', '81.5', '9608, 9736', '1.07']
  - ['`cell-monitor`', '57.7', '16.1', '1592, 1716', '0.0214', '66.0', '22.8', '2280, 2444', '0.0196']
- With `learning=off`, `thermal-track` is the thesis's MPC of 200 stages. On `qemu-m4` it takes 98.9
  KiB of RAM, and 3.5 million instructions at worst. No solve fails in any of the five scenarios, and
  the cost is within 5·10⁻⁷ of that in double precision. Counting a current of C/1000 for 30 days in
  single precision loses 6·10⁻⁸ of the capacity.
