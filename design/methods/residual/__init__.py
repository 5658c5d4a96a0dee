"""A neural residual learns what an MPC's model gets wrong (Kula and McCauley 2026, section 3.4).

The network has two hidden layers, and a tanh bounds its output. That is multiplied by the
*confidence*, which is the largest correction that it may make, and by a *switch* of 0 or 1. The
problem holds its first-order expansion at each stage, which is all that a Gauss-Newton step uses.

Training leaves out samples with a bad reading, or in which protection suspects a fault. It mistakes
any other fault for the plant's own behaviour. The firmware swaps new weights in between steps, if
they are complete and finite and have the right CRC. `metrics.network` says whether the network is
`on`, and counts what was `updated`, `refused` and `rolled_back`.

The exports `online`, `frozen` and `libtorch` use L4CasADi 2.0.0, which is downloaded on first use.
The last needs a C++20 compiler and the target `native`, and its tree needs `-DL4CASADI_ROOT` with
the folder that `cellwright doctor` prints. With it, `residual.module` can name a Python file whose
`residual()` returns any `torch.nn.Module`, to which no safeguard applies. In the thermal designs,
that maps the temperature, the current, the pump and the heater, of shape [1, 4], to K/s. In
`tanks`, it maps both levels and the pump to two rates in m/s.
"""
