format: 1
commit: 5090c80
command: make bench ONLY=workflow
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['For all eleven designs, `make codegen` then takes 39 s, and `make hil` 76 s more.']
