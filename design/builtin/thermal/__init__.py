"""The thermal designs control a pack's temperature, after Kula and McCauley (2026).

**The offset-free MPC** has the battery's and the coolant's temperatures, and conserves energy. It
takes one Gauss-Newton step on 60 stages, and adds a cost for the time after them. A Kalman filter
estimates the heat that the model lacks, as an offset and a loss to the ambient, which the
diagnostics give as `unmodelled_heat_W` and `estimated_loss_W_K`. Without a preview, the load is
forecast from its means over 3000 s and 100 s. A planner's forecast is weighted by how well its past
changes matched the measured ones (`preview_trust`), and is ignored below a correlation of 0.55.

**`thermal-track`** by default costs 10 (T − 20.5)² + (ω / 100)² + 10 (Q / 1000)² in each sample,
for the battery's T in °C, the pump's ω in rad/s and the heater's Q in W. Its run-time parameter is
`reference_degC`.

- `cost_from_start` sums that cost, and `cost` sums it from 1000 s on, as the thesis does.
- `rmse_K` counts from `reached_reference_s`, and `rmse_after_3000s_K` from 3000 s.
- `heater_energy_kWh` is what was commanded, and `pump_reversals` counts the pump's chatter.

**`thermal-economic`** has the run-time parameters `foresight` and `margin_K`. It stays outside the
band where that is cheaper, which is when the price is below the pack's loss in kW/K.

- `bill_kWh` is `energy_kWh` plus the price times `outside_band_Kh`.
- The energy includes `heat_left_kWh`, which would still be needed to bring the pack into the band.
  If the pack ends inside while the load drives it toward an edge, the room before that edge counts
  as negative energy.
- `cost` is the thesis's score, from 1000 s on.

**The rivals** are tuned once for all scenarios, by the geometric mean of 20 plants on random
drives. The PI has the parameters `gain_W_K`, `integral_s`, `pump_rad_s`, `pump_boost_rad_s` and
`boost_error_K`, and holds its integral while the heater is saturated. The thermostat has
`heating_margin_K`, `cooling_margin_K`, `hysteresis_K`, `pump_rad_s` and `idle_pump_rad_s`.

**The plant** is our own, since the thesis's Simscape model is not available. We assume that its
coolant has 21 kJ/K beside the pack's 229.4 kJ/K. A road-load model of an 1100 kg car with a 296 V
pack turns speed into current, with values that we chose to give about the thesis's current.
"""
