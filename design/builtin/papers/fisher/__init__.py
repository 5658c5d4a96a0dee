"""`charge-fisher` identifies a cell while it charges it, after Espin et al. (2024).

The designed currents are held for 20 s each, and maximise the determinant of the Fisher information
about the logarithms of R₀, 1/C₁, 1/Q and 1/(R₁C₁). A gradient cannot move a pulse to another time,
so IPOPT starts again with the pulses moved around. An MPC follows the designed SOC with the latest
estimate of the circuit, and puts the limits before the schedule. With ideal sensors, set the
run-time parameter `first_soc` for each charge.

The metrics `estimate`, `deviation`, `truth`, `cramer_rao` and `cramer_rao_cccv` each hold `r0_ohm`,
`r1_ohm`, `c1_F` and `capacity_Ah`. The last two are the least standard deviations that an unbiased
estimator could reach, with these currents and with CC-CV. `filled` says whether the cell was filled
in time.

On your own cell, the filter allows for its model's error, so its deviations are many times those
bounds, and `truth` holds typical values. The charge then ends at 90 % SOC, and takes 1.4 times as
long as the quickest CC-CV, to leave room for its pulses.

We assume a start at 20 % SOC, 12 stages of 5 s, an extended Kalman filter, a lower limit of 2.5 V,
and noise of 2 mV and 2 mA. The paper gives none of these, so its determinants cannot be compared
with ours. We take Q in its equation 1 to be in coulombs.
"""
