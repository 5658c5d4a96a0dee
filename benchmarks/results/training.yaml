format: 1
commit: 5090c80
command: make bench ONLY=training
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- DAgger takes 4 minutes. The table gives the error on each round's new episodes.
- header: [Round, '0, cloning', '1', '2', '3', '4', '5', '6', '7', '8', '9', '10']
  rows:
  - [Deviation (mA), '129', '50', '30', '42', '27', '35', '21', '19', '26', '41', '19']
- That network's error is 14 mA on the short episodes, and 9 mA on whole charges. Cloning alone, given
  as much data and as many gradient steps, reaches 16 and 17 mA. The shipped network, which DAgger also
  trained, does worse than cloning on the short episodes.
