format: 1
commit: 3eced68
command: make bench ONLY=pack_firmware
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [on qemu-m4, verdict, flash (KiB), RAM (KiB), stack used, worst instructions, response (s)]
  rows:
  - ['policy, 16 cells', pass, '185.2', '96.0', '6.0', '16154886', '0.558']
  - ['mpc, 16 cells', pass, '188.3', '98.3', '6.0', '24850425', '0.83']
  - ['monitor, 96 cells', pass, '115.0', '75.8', '5.6', '2059467', '0.298']
  - ['balancing, 96 cells', pass, '181.9', '91.7', '10.3', '2097692', '0.432']
- {claim: 'policy, 16 cells passes', met: true, found: pass}
- {claim: 'mpc, 16 cells passes', met: true, found: pass}
- {claim: 'monitor, 96 cells passes', met: true, found: pass}
- {claim: 'balancing, 96 cells passes', met: true, found: pass}
- header: [monitor on qemu-m7, verdict, flash (KiB), RAM (KiB), stack used, worst instructions, response
      (s)]
  rows:
  - ['12', pass, '64.9', '21.7', '2.1', '217447', '0.05']
  - ['48', pass, '83.3', '41.5', '4.2', '869146', '0.152']
  - ['96', pass, '113.5', '75.8', '5.6', '1740369', '0.288']
  - ['192', pass, '166.6', '140.9', '9.7', '3479934', '0.559']
- {claim: monitor's RAM grows linearly, met: true, found: '0.7146 a cell from 48 to 96, and 0.6781 from
    96 to 192'}
- {claim: monitor's time grows linearly, met: true, found: '1.815e+04 a cell from 48 to 96, and 1.812e+04
    from 96 to 192'}
- header: [policy on qemu-m7, verdict, flash (KiB), RAM (KiB), stack used, worst instructions, response
      (s)]
  rows:
  - ['4', pass, '172.3', '53.8', '5.5', '3531735', '0.136']
  - ['16', pass, '180.8', '96.0', '6.0', '14277234', '0.499']
  - ['48', pass, '212.0', '209.2', '7.3', '46134378', '1.567']
  - ['96', pass, '267.6', '377.4', '9.2', '94612720', '3.191']
- {claim: policy's RAM grows linearly, met: true, found: '3.537 a cell from 16 to 48, and 3.504 from
    48 to 96'}
- {claim: policy's time grows linearly, met: true, found: '9.955e+05 a cell from 16 to 48, and 1.01e+06
    from 48 to 96'}
- header: [policy on native, RAM (KiB), median (ms)]
  rows:
  - ['4', '33', '0.44']
  - ['16', '74', '1.66']
  - ['96', '349', '9.72']
  - ['192', '679', '30.14']
- {claim: its RAM grows linearly, met: true, found: '3.438 a cell from 16 to 96, and 3.438 from 96 to
    192'}
- {claim: fmea finds no harm to 12 cells with mpc, met: true, found: 'harm in 0 of the 222 cases that
    firmware must survive, and in 5 of the 106 that only hardware can cover'}
- 'Open wires leave the anode 9 mV. Diagnoses: `sense_wire_open` = 62, `None` = 27, `voltage_jumped`
  = 1'
- 'Undiagnosed, by shift (V) and onset (s): [(-0.1, 0.0), (-0.03, 0.0), (-0.01, 0.0), (-0.01, 110.0),
  (-0.01, 430.0), (-0.01, 970.0), (-0.01, 1615.0), (0.01, 0.0), (0.01, 110.0), (0.01, 430.0), (0.01,
  970.0), (0.01, 1615.0), (0.03, 0.0), (0.1, 0.0)]'
- {claim: fmea finds no harm to 4 cells with policy, met: true, found: 'harm in 0 of the 177 cases that
    firmware must survive, and in 5 of the 106 that only hardware can cover'}
- 'Open wires leave the anode 8 mV. Diagnoses: `sense_wire_open` = 31, `None` = 14'
- 'Undiagnosed, by shift (V) and onset (s): [(-0.1, 0.0), (-0.03, 0.0), (-0.01, 0.0), (-0.01, 105.0),
  (-0.01, 420.0), (-0.01, 945.0), (-0.01, 1575.0), (0.01, 0.0), (0.01, 105.0), (0.01, 420.0), (0.01,
  945.0), (0.01, 1575.0), (0.03, 0.0), (0.1, 0.0)]'
