"""`charge-stochastic` and `charge-policy` charge aged cells, after Pozzi et al. (2025).

The cell is a five-state single-particle model of the Kokam SLPB 75106100, with the parameters of
Ecker et al. (2015), and thermal values from Perez and Lin et al. It is our own, since the paper's
is not available. The run-time parameter is `target_soc`. `charge_time_s` is the time to within 0.01
of it, or 0.03 on your own cell, and `phases` lists the limits that the charge ran along.

**The expert** keeps the mean of each limited signal √(p / (1 − p)) standard deviations inside its
limit, over four cells of a Gauss-Jacobi rule. With real sensors, it plans for the one cell that its
observer has estimated. The paper prints the variance in place of the deviation, and swaps its
current limits, and both are corrected here. We assume p = 0.95, and an ambient of 32 °C so that the
core reaches its limit.

**The policy's filter** predicts one sample ahead for the oldest cell, and lowers the current until
that is safe. If this cell's voltage has been lower than the oldest cell's would be, it takes 80 %
of that difference off the prediction. It is only as good as the model and the range of ageing in
`[cells]`. The trace has the current before the filter as `network_current_A`.

Unlike the paper's, the network has a seventh feature that magnifies the distance to the target, and
its tanh reaches 10 % beyond the current limits. It trains for a fixed number of epochs, and half of
its episodes begin in mid-charge. Protection is off during training, so that it meets its own
mistakes.

**Your own network** (`policy.onnx`) has one input of shape [1, 6]: `soc`, `anode_slow_lag`,
`anode_fast_lag`, `core_temp_degC`, `surface_temp_degC` and `target_soc`. On your own cell,
`polarisation_V` replaces the two lags. Its one output, of shape [1, 1], is the current in A. The
metadata key `cellwright.input_ranges` may hold JSON with a [lower, upper] pair for each input,
outside which the fallback takes over.

The fallback charges at C/4, and tapers over the last 0.2 V. It gives no current below 0 °C, within
1 K of the temperature limit, on a bad reading or with real sensors. The safe state latches 0.1 V
above the voltage limit, or 10 K above the temperature limit.
"""
