format: 1
commit: 3eced68
command: make bench ONLY=chips
machine: 2 cores of AMD EPYC
blind: false
figures: {thermal-track flash: 48.1797, thermal-track ram: 52.1406, thermal-track instructions: 879288.0,
  thermal-economic flash: 57.3281, thermal-economic ram: 64.7734, thermal-economic instructions: 2202110.0,
  tanks flash: 27.1094, tanks ram: 31.3047, tanks instructions: 1217490.0, charge-backoff flash: 64.6094,
  charge-backoff ram: 20.4609, charge-backoff instructions: 1914600.0, charge-model flash: 64.6094,
  charge-model ram: 20.4609, charge-model instructions: 1923810.0, charge-steps flash: 19.6992, charge-steps ram: 9.74219,
  charge-steps instructions: 13719.0, charge-fisher flash: 52.0977, charge-fisher ram: 19.4688, charge-fisher instructions: 741932.0,
  charge-stochastic flash: 143.387, charge-stochastic ram: 63.8125, charge-stochastic instructions: 13952600.0,
  charge-policy flash: 54.793, charge-policy ram: 12.8438, charge-policy instructions: 94377.0, charge-fast flash: 168.996,
  charge-fast ram: 45.6016, charge-fast instructions: 1578010.0, cell-monitor flash: 60.0547, cell-monitor ram: 16.125,
  cell-monitor instructions: 21380.0}
findings:
- {claim: 30 days at C/1000 lose under 1e-4 of the capacity, met: true, found: 'charge-fisher 5.8e-08,
    charge-model 5.8e-08'}
- {claim: all pass in single precision on native, met: true, found: none failed}
- header: [Scenario, Cost, Off double's, Failed solves, Worst instructions, RAM]
  rows:
  - [heating, '2265.72', '4.8e-07', '0', '3547081', '101264']
  - [heating-pe, '53299.37', '3.5e-07', '0', '3547081', '101264']
  - [cooling, '7375.55', '3.7e-07', '0', '3547083', '101264']
  - [cooling-pe, '76098.89', '7.7e-08', '0', '3547083', '101264']
  - [cooling-ns, '102485.49', '1.1e-07', '0', '3547083', '101264']
- {claim: thermal-track passes on qemu-m4, met: true, found: 0 failed solves}
- {claim: within 0.5 % of double's cost, met: true, found: '4.8e-07'}
- {claim: at most 104 KiB of RAM, met: true, found: 98.9 KiB}
- {claim: at most 5 million instructions, met: true, found: '3,547,083'}
- header: [Design, Chip, Verdict, Flash (KiB), RAM (KiB), Stack used, Its bound, Worst instructions]
  rows:
  - [thermal-track, qemu-m4, pass, '48.2', '52.1', '1496', '2180', '879,288']
  - [thermal-track, qemu-m7, pass, '53.5', '83.4', '2200', '2412', '1,031,192']
  - [thermal-economic, qemu-m4, pass, '57.3', '64.8', '2112', '2236', '2,202,113']
  - [thermal-economic, qemu-m7, pass, '62.6', '108.6', '3328', '3452', '3,817,737']
  - [tanks, qemu-m4, pass, '27.1', '31.3', '1272', '1436', '1,217,486']
  - [tanks, qemu-m7, pass, '30.4', '51.1', '1704', '1852', '1,369,804']
  - [charge-backoff, qemu-m4, pass, '64.6', '20.5', '1920', '2044', '1,914,604']
  - [charge-backoff, qemu-m7, pass, '72.2', '31.4', '2924', '3092', '495,753']
  - [charge-model, qemu-m4, pass, '64.6', '20.5', '1920', '2044', '1,923,814']
  - [charge-model, qemu-m7, pass, '72.2', '31.4', '2924', '3092', '692,832']
  - [charge-steps, qemu-m4, pass, '19.7', '9.7', '1064', '1188', '13,719']
  - [charge-steps, qemu-m7, pass, '19.6', '10.2', '1248', '1396', '9,088']
  - [charge-fisher, qemu-m4, pass, '52.1', '19.5', '1696', '1820', '741,932']
  - [charge-fisher, qemu-m7, pass, '54.1', '29.4', '2348', '2516', '961,271']
  - [charge-stochastic, qemu-m4, pass, '143.4', '63.8', '2248', '2372', '13,952,639']
  - [charge-stochastic, qemu-m7, pass, '167.1', '118.3', '3164', '3292', '6,986,661']
  - [charge-policy, qemu-m4, pass, '54.8', '12.8', '2256', '2396', '94,377']
  - [charge-policy, qemu-m7, pass, '61.2', '15.3', '2404', '2548', '84,303']
  - [charge-fast, qemu-m4, pass, '169.0', '45.6', '5432', '5556', '1,578,013']
  - [charge-fast, qemu-m7, pass, '220.1', '81.7', '9560', '9688', '1,125,152']
  - [cell-monitor, qemu-m4, pass, '60.1', '16.1', '1576', '1700', '21,380']
  - [cell-monitor, qemu-m7, pass, '69.6', '22.9', '2380', '2508', '20,056']
- {claim: all pass on both chips, met: true, found: none failed}
- {claim: no stack goes beyond its bound, met: true, found: see the table}
