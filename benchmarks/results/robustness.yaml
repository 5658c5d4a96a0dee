format: 1
commit: 5090c80
command: make bench ONLY=robustness
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- Every output is finite and within its range. In `charge-stochastic`, the solver fails on about a quarter
  of those samples, and the fallback takes over. With acados, that happens on a fifth of them in the thermal designs. With the static solver, control
  always resumes in time.
- With 1 % of the frames damaged in each direction, 49 in all, a learning `thermal-track` gives the
  same outputs as in a clean run, bit for bit.
- From step 10,000 to step 100,000 of `tanks`, with acados and learning, neither the host's resident
  memory nor the device's heap grows. The trace is allocated at the start, at 8 bytes a value.
- {claim: 'with acados, control always resumes in time', met: false, found: 1 late in charge-fast, shortfall: 1.0}
