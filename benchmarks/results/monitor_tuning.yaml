format: 1
commit: 5090c80
command: LOGS=FOLDER make bench ONLY=monitor_tuning
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['With its own settings, the monitor reaches an RMSE of 0.50 % from full, and 0.82 % from
    40 % in. The figures of the other settings were not kept.']
