"""`charge-fast` charges as quickly as the anode allows without plating lithium.

**The estimator.** The firmware carries the DFN's equations on a coarse mesh, with one point on the
separator. A Kalman filter estimates twelve unknowns. Five decide plating: the starting SOC, the
lost anode and lithium, and the anode's kinetics and diffusion. Seven mainly change what the sensors
read, and are estimated so that they are not mistaken for ageing of the anode. The first guess leans
toward the population's worst cell. The current sensor is zeroed whenever the cell rests.

**Tuning.** Every law is tuned on the same training cells, from starting SOCs of 0.04 to 0.62. Eight
are the population's worst cell. Most others are its corners, with each kind of ageing at one end of
its range. Both groups get the worst sensors, and their anodes may go 0.8 mV below the limit. A
linear programme finds the smallest margins of `mpc` and `policy`, or the largest currents of
`table`. Below 15 °C, 2 mV is added to the margin, because a cold cell's estimates scatter more than
training shows. A search finds the quickest safe pair for `cccv`. For a pack, single cells are tuned
with a neighbour's thermometer, so one tuning serves every size.

**Run-time parameters**, besides `target_soc`:

- The probe begins once `probe_after_soc` has gone in, and lasts `probe_samples`. Its pulses are
  `probe_share` of the largest current.
- The margin on the anode's potential is a sum. `margin_V` is constant, and `margin_deviations`
  counts standard deviations of the estimate. `opening_margin_V` fades as charge goes in, and
  `late_start_margin_V` covers a start above 13 % SOC. `misfit_share` weighs any voltage above the
  model's, since that may come from the anode.
- `surface_margin` and `surface_deviations` keep the surfaces of the anode's particles from filling.
- `cccv` has `constant_current_A` and `constant_voltage_V`. `table` has a current for each SOC in
  thousandths, such as `table_0500_A`, and a factor for each starting SOC, such as
  `start_0600_share`.
"""
