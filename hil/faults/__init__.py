"""A fault strikes at its first chance, and the key `seed` decides its other strikes.

`dropout` reads 0, as a broken wire does. `open_wire` adds its size to one cell's voltage and takes
it from the next. On the link, `insert` puts random bytes in front of a byte or a frame, and `late`
holds it back for one to three frames. `solver_failure` gives the real solver a state of NaN.

Faults on one sensor apply in the order in which they are written. One that never struck fails the
verdict, since it tested nothing. Samples in which the fallback is the required reaction do not
count against `allowed_fallback_steps`. Tuning ignores faults, and a campaign refuses those on the
link.

After a `reset`, the host starts the controller again, with its parameters and any learned weights.
It leaves the safe outputs on if an unprotected controller had tripped, and if the controller counts
charge from a given `first_soc`. `charge-steps` begins its protocol again.

In lock-step, the response time includes the wire time of retries, but not the wait of at least 0.25
s before a lost frame is sent again. Pass `--realtime` to test that, and a silent host, against the
wall clock.
"""
