format: 1
commit: 3eced68
command: make bench ONLY=thermal_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- {claim: '24 h of heating-pe on qemu-m4, with +30 K at noon', met: true, found: 'pass; RAM 41.2 KiB,
    flash 68.6 KiB, 230,243 instructions at the median and 1,038,227 at worst, worst response 0.046
    s (estimated), RMSE 0.24 K, 0 weight updates, network: `on` = False, `share_on` = 0, `rolled_back`
    = 0'}
- {claim: '24 h of cooling-ns on qemu-m4, with -40 K at noon', met: true, found: 'pass; RAM 41.2 KiB,
    flash 68.6 KiB, 232,617 instructions at the median and 1,188,681 at worst, worst response 0.051
    s (estimated), RMSE 0.27 K, 0 weight updates, network: `on` = False, `share_on` = 0, `rolled_back`
    = 0'}
- {claim: fmea finds no harm in heating, met: true, found: 'harm in 0 of the 132 cases that firmware
    must survive, and in 15 of the 121 that only hardware can cover'}
- {claim: fmea finds no harm in heating-pe, met: true, found: 'harm in 0 of the 132 cases that firmware
    must survive, and in 8 of the 121 that only hardware can cover'}
- {claim: fmea finds no harm in cooling, met: true, found: 'harm in 0 of the 132 cases that firmware
    must survive, and in 17 of the 121 that only hardware can cover'}
- {claim: fmea finds no harm in cooling-pe, met: true, found: 'harm in 0 of the 132 cases that firmware
    must survive, and in 10 of the 121 that only hardware can cover'}
- {claim: fmea finds no harm in cooling-ns, met: true, found: 'harm in 0 of the 132 cases that firmware
    must survive, and in 10 of the 121 that only hardware can cover'}
