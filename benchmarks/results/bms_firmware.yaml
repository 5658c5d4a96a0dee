format: 1
commit: deff72b
command: make bench ONLY=bms_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {ram_KiB: 91.1, million_instructions: 4.16969, survived: 129.0}
findings:
- header: ['', verdict, flash (KiB), RAM (KiB), 'of that, the block', instructions, response (s)]
  rows:
  - [16 cells on qemu-m4, pass, '435.0', '91.1', '26.5', '4159194', '0.141']
  - [the same in a drive, pass, '435.0', '91.1', '26.5', '4169687', '0.142']
  - [96 cells on qemu-m7, pass, '678.1', '762.3', '292.3', '19519048', '0.651']
- {claim: it passes with 16 cells on qemu-m4, met: true, found: pass}
- {claim: it passes with the same in a drive, met: true, found: pass}
- {claim: it passes with 96 cells on qemu-m7, met: true, found: pass}
- {claim: 16 cells take at most 96 KiB, met: true, found: 91.1 KiB}
- {claim: their worst step takes at most 8 million instructions, met: true, found: 4.17 million}
- {claim: 16 cells take at most 64 KiB, met: false, found: 91.1 KiB, shortfall: 27.1}
- {claim: their worst step takes at most 3 million instructions, met: false, found: 4.17 million, shortfall: 1.16969}
- {claim: fmea finds no harm, met: true, found: harm in 0 of 129 cases}
- 'Their diagnoses: `charge_over_current` = 15, `contactor_welded` = 6, `current_jumped` = 7, `current_stuck`
  = 3, `discharge_over_current` = 9, `link_mismatch` = 5, `none` = 48, `precharge_failed` = 6, `reading_lost`
  = 2, `sense_wire_open` = 6, `temperature_jumped` = 7, `temperature_stuck` = 3, `voltage_jumped` =
  11, `voltage_stuck` = 1.'
