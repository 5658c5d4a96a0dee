format: 1
commit: 5090c80
command: make bench ONLY=thermal_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['Both days pass. The network learns throughout, but is never needed.', 'The firmware takes
    41.2 KiB of RAM and 66.0 KiB of flash. The worst step takes 1.18 million instructions, and the worst
    response an estimated 51 ms. In each of the five scenarios, `fmea` finds harm in none of the 132
    cases that firmware must survive, and in 8 to 17 of the 121 that only hardware can cover.']
