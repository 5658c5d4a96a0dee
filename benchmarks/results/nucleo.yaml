format: 1
commit: 5090c80
command: make bench ONLY=nucleo
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['All three seeds pass, with 25 to 27 damaged frames, 19 to 21 retries and no byte lost. The
    worst response is an estimated 331 ms, and the outputs equal those of a run in the host''s process.']
