"""`cell-monitor` estimates a cell's SOC, capacity and resistance, and offers safe currents.

**The estimator** is a square-root extended Kalman filter on the cell's whole model. It also
estimates the current sensor's offset, and the current and hysteresis before the start. The sensor's
gain cannot be told from the capacity, so one state covers both. A model's error is not white noise,
so the filter has two states for it, and trusts the voltage less under load, below 21 % SOC and on a
poor fit. It takes the flatter slope of the OCV on either side of its estimate, so that the band
stays wide on LFP. These allowances were tuned by cross-validation on a Panasonic cell's drives.

The outputs average over several hypotheses: the cell is as it was fitted or has aged, and it was at
rest or in use. A cell in use is taken to have carried much the same current before the start as in
the ten minutes after it.

**The offered currents** come from a second, faster filter on the resistance. The forecast takes the
SOC three standard deviations to the unsafe side, and keeps a margin for its own uncertainty.
"""
