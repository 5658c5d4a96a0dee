format: 1
commit: 5090c80
command: make bench ONLY=residuals
machine: 2 cores of AMD EPYC
blind: false
figures: {default heating-pe: 0.616, thesis heating-pe: 0.864, default cooling-pe: 0.827, thesis cooling-pe: 0.926,
  default cooling-ns: 0.88, thesis cooling-ns: 0.945}
findings:
- header: ['`thermal-track`', Nominal cost, Oracle, Default, 'The same, derivative loss', Thesis preset,
    'The same, derivative loss', Printed, Least gap closed, Worst RMSE (K)]
  rows:
  - ['`heating`', '2,356', '1.000', '1.000', '1.000', '1.143', '1.308', '2.61, 5.09', '', '0.17']
  - ['`cooling`', '7,744', '1.000', '1.000', '1.000', '1.079', '1.149', '1.20, 1.20', '', '0.17']
  - ['`heating-pe`', '52,547', '0.613', '0.616', '0.654', '0.864', '0.863', '0.56, 2.92', 95 %, '0.29']
  - ['`cooling-pe`', '76,274', '0.833', '0.827', '0.839', '0.926', '0.956', '0.74, 0.88', 98 %, '0.28']
  - ['`cooling-ns`', '103,049', '0.891', '0.880', '0.899', '0.945', '0.966', '1.31, 1.18', 103 %, '0.31']
- header: ['`thermal-economic`', Nominal cost, Oracle, Default, 'The same, derivative loss', Thesis
      preset, 'The same, derivative loss', Printed]
  rows:
  - ['`heating`', '40', '1.000', '1.000', '1.000', '1.052', '1.093', '1.002']
  - ['`cooling`', '6,568', '1.000', '1.000', '1.000', '1.038', '1.127', '1.11']
  - ['`heating-pe`', '27,818', '0.937', '0.948', '1.004', '0.971', '0.970', '0.77']
  - ['`cooling-pe`', '63,343', '0.996', '0.980', '0.994', '0.992', '0.991', '0.68']
  - ['`cooling-ns`', '74,889', '1.025', '1.023', '1.074', '1.002', '1.000', '0.65']
- In `heating-pe`, the economic design closes 83 % of the mean gap. In cooling there is no gap to close.
- With the default preset's safeguards, neither loss changes the control of a plant that matches the
  model. On every other plant the derivative loss is the weaker, and in the economic design it can cost
  more than not learning at all.
- On US06 and WLTC, the worst run of the default costs 1.000 times the nominal MPC's in tracking, and
  1.012 times in the economic design. Training on 200 samples for 200 epochs takes 5 % of a 5 s sample.
- {claim: thermal-economic closes 80 % of the gap in every run on a mismatched plant, met: false, found: 14
    %, shortfall: 0.66}
