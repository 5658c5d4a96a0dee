format: 1
commit: 5090c80
command: make bench ONLY=protection_cost
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Designs, Most instructions a step, Static RAM (bytes), More of the reserved stack (bytes),
    Flash (KiB)]
  rows:
  - [thermal, '4,515', '528', '104', '6.9']
  - [chargers, '15,974', up to 984, up to 516, up to 10.1]
