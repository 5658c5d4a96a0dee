format: 1
commit: 5090c80
command: make bench ONLY=references
machine: 2 cores of AMD EPYC
blind: false
figures: {}
findings: ['Iterated to convergence at 20 states, the first input of the thesis''s MPC differs from
    IPOPT''s by at most 2.4·10⁻⁸ of its range.', 'Over five whole charges, the voltage of the plant
    of `charge-stochastic` is within 0.31 mV RMS of PyBaMM''s SPM, and 2.1 mV at worst. The network''s
    C code matches onnxruntime to 1.7·10⁻⁶ of the output''s range, and PyTorch to 7·10⁻⁸.', 'The DFN
    of `charge-steps` takes 1171.5, 1064.5 and 1055.2 s for the protocols of Jiang et al. with one,
    two and three steps, where they report 1170.1, 1057.5 and 1043.5 s. One coefficient was fitted to
    get this close.']
