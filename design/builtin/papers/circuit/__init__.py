"""`charge-backoff` and `charge-model` are the two case studies of Hirt et al. (2024).

The cell is a 2 Ah Samsung INR18650-20S with one RC pair. Its tables are from Tran et al., Batteries
7, 51 (2021), CC BY 4.0, by way of the besslib project. The MPC's R₀, R₁ and C₁ are the cell's times
splines that the seed draws. It simulates the pair's voltage with its own model, which is what lets
a tuned R₁ make up for an error in R₀. The run-time parameters are the splines' values at seven even
SOCs: `r0_factor_0` to `r0_factor_6`, and likewise `r1_factor`, `c1_factor` and `backoff_V`.
`charge_time_s` is the time to 95 % SOC.

The paper's objective is c₁ · Σ(1 − SOC)² + Σ(overshoot)², which `tuning.constrained = false`
selects. By default the first term is multiplied by the charging time instead, because the squares
almost ignore the slow end of a charge. The violations are then the overshoots beyond 0.5 mV in 12
zones of SOC, each of which depends only on the knots near it.

The paper's equation 7 mixes signs, and here a charging current is positive throughout. We assume
samples of 5 s, 10 stages, a start at 5 % SOC, runs of 3600 s and c₁ = 10⁻⁵ V².

With real sensors, the monitor's filters are the observer. The charge stops as soon as the cell may
be full, and a voltage reading that repeats exactly is ignored. `soc_source = "estimated"` is a
lighter choice, which must be told `first_soc` and stops at 98 %.
"""
