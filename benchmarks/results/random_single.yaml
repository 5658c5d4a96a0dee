format: 1
commit: 5090c80
command: make bench ONLY=random_single
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [The static solver's plan, Samples]
  rows:
  - ['is right, by HPIPM or IPOPT', '1344']
  - ['is reported as a failure, as HPIPM''s is', '146']
  - ['is reported as a failure, where HPIPM succeeds', '9']
  - ['is reported as solved, but is not right', '1']
- {claim: no plan is wrong, met: false, found: 1 of 1500, shortfall: 1.0}
