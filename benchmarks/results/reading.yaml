format: 1
commit: 5090c80
command: make bench ONLY=reading
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: [A million rows of CSV take 4.5 s and 199 MB. Ten million take 10.7 times the time and 8.2
    times the memory.]
