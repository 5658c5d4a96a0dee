format: 1
commit: 5090c80
command: make bench ONLY=sanitizers
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: [The sanitizers find nothing.]
