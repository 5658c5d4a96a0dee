"""What Fisher's information leaves open."""

import numpy as np


def cramer_rao(slopes: np.ndarray, mixing: np.ndarray | None = None) -> np.ndarray:
    """The least deviation of each unknown, or of each `mixing` of them. The `slopes` have a column
    for each reading, in units of its noise."""
    covariance = np.linalg.pinv(slopes @ slopes.T, hermitian=True)
    return np.sqrt(np.diag(covariance if mixing is None else mixing @ covariance @ mixing.T))
