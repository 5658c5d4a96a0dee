format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=own_cell
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: [The fit's error is 0.4 mV. The charge peaks at 4.2005 V and reaches 95 % in 1838 s. CC-CV
    at the same 26.3 A and 4.2 V takes 1835 s.]
