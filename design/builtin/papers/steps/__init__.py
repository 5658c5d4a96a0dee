"""`charge-steps` charges in steps of constant current, after Jiang et al. (2022).

The plant is PyBaMM's DFN of a graphite/LiCoO₂ cell with LIONSIMBA's parameters (Torchio et al.
2016). The run-time parameters are `target_soc`, and each step's current and duration, such as
`step_1_A` and `step_1_s`. Every second, a supervisor commands the lowest of the protocol's current
and these two, for the measured V, T and I:

```text
I + (voltage_max_V − margin_V − V) / resistance_ohm
I + ((temp_max_degC − 0.05 K − T) / 15 s − dT/dt) / warming_K_As
```

That keeps both limits as long as the keys of `[supervisor]` exceed the cell's own values. The
objective is the charging time. The default tuner also prefers to stay 0.1 K below the temperature
limit, because the best protocol only just reaches it, and the temperature shows that edge better
than a noisy time does. The firmware cannot enforce `limits.anode_min_V`, which binds only the
tuning and the verdict.

The SOC is the position in the stoichiometry window, and not the paper's equation 12. **The paper
gives no heat-transfer coefficient, and ours, 0.1 W/m²/K, was fitted to its charging times.** Above
55 A, our cell meets the voltage limit first and the paper's the temperature limit, so the best
protocols differ.

Real sensors have a tuning of their own. A few trials would miss the worst errors of a sensor, so
they use ideal sensors, with limits that are lowered to allow for those errors.
"""
