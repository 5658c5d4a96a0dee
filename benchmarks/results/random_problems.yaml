format: 1
commit: 5090c80
command: make bench ONLY=random_problems
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- No plan is wrong, and the static solver never fails where HPIPM succeeds.
- header: [The static solver's plan, Samples]
  rows:
  - ['has HPIPM''s objective, to 10⁻⁶', '1176']
  - ['has IPOPT''s objective, where HPIPM fails or differs', '156']
  - [has zero cost, '12']
  - ['is feasible, and costs less than IPOPT''s', '1']
  - ['is feasible, but both references fail, so it cannot be confirmed as the best', '3']
  - ['is reported as a failure, as HPIPM''s is', '152']
