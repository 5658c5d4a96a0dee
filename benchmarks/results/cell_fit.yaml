format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=cell_fit
machine: 2 cores of AMD EPYC
blind: false
figures: {warm_mV: 9.2, cold_mV: 28.3}
findings:
- '`cellwright fit` takes 33 s for the Panasonic cell''s 21 logs. It finds 2.997 Ah, where the C/20
  discharge counts 3.00 Ah. The pulse test at 25 °C alone gives 2.773 Ah.'
- header: [Chamber (°C), 'Fitted to every log: US06, HWFET (mV)', To the pulse tests and the C/20 test
      alone (mV)]
  rows:
  - ['25', '13.8, 5.2', '22.2, 12.4']
  - ['10', '12.4, 5.4', '32.5, 19.7']
  - ['0', '28.4, 15.9', '56.5, 40.5']
  - [−10, '55.1, 13.7', '96.4, 59.4']
  - [mean of 10 and 25, '9.2', '21.7']
  - [mean of −10 and 0, '28.3', '63.2']
  - [the aged cell, '40.2', '40.4']
- The means from the cell file alone agree to 0.5 mV. The model is weakest under a heavy, sustained
  load in the cold, and below 20 % SOC, where its RMSE on the fitted logs is 101 mV.
- '- The A123 cell is fitted at 25 °C. At 35 °C its model is 5.0 mV off with hysteresis, and 5.2 mV
  without. If the end of the discharge is counted too, those errors are 50.8 and 51.5 mV.'
- '- The Leaf cell is fitted to 0.8 mV, and to 3.5 mV on stretches that are left out of the fit in turn.'
- '- From simulated logs of ten known cells with 0.5 mV of noise, the fit finds every resistance to
  within 4.0 %, from 20 to 90 % SOC and from 5 to 40 °C.'
