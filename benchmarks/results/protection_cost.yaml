format: 1
commit: 3eced68
command: make bench ONLY=protection_cost
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Design, Median instructions, Most, RAM (bytes), Stack used, Flash]
  rows:
  - [thermal-track, '2151', '4556', '536', '96', '7992']
  - [thermal-economic, '2147', '4579', '536', '96', '7984']
  - [charge-backoff, '10191', '11372', '984', '80', '12168']
  - [charge-model, '10191', '11372', '984', '80', '12168']
  - [charge-steps, '3719', '15988', '976', '500', '11960']
  - [charge-fisher, '2738', '11268', '984', '80', '12248']
  - [charge-stochastic, '11719', '15038', '992', '80', '12104']
  - [charge-policy, '11719', '15038', '976', '72', '12112']
- {claim: 'at most 20,000 instructions a step', met: true, found: '15,988'}
- {claim: at most 1 KiB of RAM, met: true, found: 992 bytes}
