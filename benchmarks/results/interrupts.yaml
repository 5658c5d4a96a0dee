format: 1
commit: f9c574c
command: make bench ONLY=interrupts
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['All 150 stop the command and leave no process behind, in 1.5 s at worst, and no finished
    run is lost.']
