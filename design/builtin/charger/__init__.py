"""`charge-fast` charges as quickly as the anode allows without plating lithium.

**The estimator.** The firmware carries the DFN's equations on a coarse mesh, with one point on the
separator. A Kalman filter estimates 17 unknowns. Five decide plating: the SOC, the lost anode and
lithium, and the anode's kinetics and diffusion. Three are doubts of the electrolyte and of the
activation energies, and two are what an unseen past still adds to the voltage. The rest mainly
change what the sensors read, and are estimated so that they are not mistaken for ageing of the
anode. The first guess leans toward the population's worst cell. What was learned fades back to it
over about 20 discharges, 30 starts or 90 days of running. The current sensor is zeroed whenever the
cell rests. A temperature that repeats exactly is not believed, and a model of the heat goes on.

**Tuning.** Every law is tuned on the same training cells, in air from −10 to 40 °C. Twenty are the
population's worst cell at a station that is as late as it may be, and four of those have been
charged three times before. The others are in drawn situations. Most are the population's corners,
with each kind of ageing at one end of its range. Both groups get the worst sensors, and their
anodes may go 0.8 mV below the limit. A linear programme finds the smallest margins of `mpc` and
`policy`, or the largest currents of `table` and `cccv`. For a pack, single cells are tuned with a
neighbour's thermometer, so one tuning serves every size.

**Run-time parameters**, besides `target_soc`, `plugged_in` and `available_A`:

- The probe begins once `probe_after_soc` has gone in, if the anode is near its limit and its
  potential is still unsure. It lasts `probe_samples`, and its pulses are `probe_share` of the
  largest current.
- The margin on the anode's potential is a sum. `margin_V` is constant, and `margin_deviations`
  counts standard deviations of the estimate. `opening_margin_V` fades as charge goes in, and so
  does `late_start_margin_V`, which covers a start above 13 % SOC. `cold_margin_V` grows from 25 °C
  down to 0 °C. `misfit_share` weighs any voltage above the model's, which may come from the anode.
  `suspicion_V` weighs the diagnostic `suspicion`, which counts the standard deviations by which
  transport seems worse than the parameters say.
- With a fitted cell, `spread_share` weighs how far the lowest anode of its set lies below that of
  the firmware's model.
- `surface_margin` and `surface_deviations` keep the surfaces of the anode's particles from filling.
- `cccv` gives a first current up to `constant_voltage_V`, holds that until the current has fallen
  to a second, and goes on to the cell's highest voltage. Each current is given at six temperatures,
  as in `first_current_at_25C_A`, and `constant_current_A` caps both. Without a `[rating]`, the laws
  that fall back have these parameters too.
- `table` has a current for each SOC in thousandths, such as `table_0500_A`. It is multiplied by a
  factor for the starting SOC, such as `start_0600_share`, and by one for the SOC and the
  temperature, such as `table_0500_at_10C_share`.

**Diagnostics** that follow protection's:

- `charge_done` is 1 once the charge has ended. It returns to 0 if the target is raised, if 5 % of
  the charge has been drawn again, or if `plugged_in` is 0.
- `mismatch` is above 1 when the parameters do not describe the cell. That is when the estimates lie
  outside the population, when `suspicion` is above 3, when the voltage steps down and stays there,
  or when 15 mV stays unexplained for minutes in a charge. `doubts.voltage_V` widens the last.
- `law_diagnosis` is the diagnosis for which the law itself holds back.
- `estimated_temp_degC` and `unexplained_V` are what the margin reads, and the other names that
  begin with `estimated_` are the unknowns of the cell, as `[plant]` and `[doubts]` name them.
- With a fitted cell, `owed_A` is the least current that keeps pace with the rated charge.
"""
