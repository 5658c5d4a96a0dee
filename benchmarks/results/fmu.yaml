format: 1
commit: 5090c80
command: make bench ONLY=fmu
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings:
- header: [Check, Result]
  rows:
  - [Problems that `fmpy validate` finds, There are none.]
  - ['PyFMI 2.21 with its default options, in `tests/fmi/test_pyfmi.py`', 'It runs each FMU of FMI 2.0
      to its end, and ends where FMPy does.']
  - ['The outputs and the status, against a run in the host''s process without training', They are equal
      to the last bit.]
  - ['The same, with the FMU rebuilt from its sources with other flags', 'They are within 1.4·10⁻⁴ of
      an output''s range for `charge-fast`, and 10⁻¹¹ for the rest.']
  - ['A state that is serialised halfway, and loaded into another copy of the library', 'The run goes
      on, equal to the last bit.']
  - ['What a host''s training, which an FMU lacks, would change', 'It changes nothing in the thermal
      designs'' default runs, and up to 0.16 of an output''s range in `tanks`.']
  - ['`thermal-track` against the tests'' plant FMU', 'It passes, with an RMSE of 0.18 K after 3000
      s.']
