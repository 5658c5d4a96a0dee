format: 1
commit: 5090c80
command: make bench ONLY=fast_charge_methods
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: ['`mpc`', '25 °C: time (s)', 'Anode: cells, corners (mV)', '10 °C: time (s)', 'Anode: cells,
      corners (mV)']
  rows:
  - [as designed, '1698', '4.2, 2.8', '2928', '1.9, 0.5']
  - [without the probe, '1756', '8.0, 2.2', '3429', '4.7, −1.8']
  - [with a constant in place of the chance constraint, '1655', '4.6, 1.1', '2926', '1.2, 0.9']
  - ['with its first margins, untuned', '1710', '5.7, 2.2', '2990', '3.6, 2.1']
  - [with a residual learned over the SOC, '1711', '6.2, 4.6', '2968', '3.9, 1.6']
- The probing current at the start saves 3 % of the time at 25 °C, and 15 % at 10 °C. Tuning saves 1
  to 2 % over the first margins, which were already chosen for this cell.
- header: ['`policy` at 25 °C', Time (s), Anode (mV)]
  rows:
  - [its teacher, '1698', '4.2']
  - [as shipped, '1688', '4.1']
  - ['cloned, without DAgger', '1700', '3.5']
  - [without the filter, '1690', −4.3]
  - ['the filter alone, under full command', '1701', '4.3']
- '**The network adds under 1 % to its safety filter**, which alone finds nearly the same current. Nor
  is the policy faster than the MPC that taught it, to speak of. It does without the solver, which saves
  2 KiB of RAM and a quarter of the worst step.'
