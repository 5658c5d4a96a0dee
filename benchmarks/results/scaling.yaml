format: 1
commit: 5090c80
command: make bench ONLY=scaling
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['From 200 to 2000 stages, the median step grows from 0.030 to 0.29 ms, and the static RAM
    from 179 to 1775 KiB.']
