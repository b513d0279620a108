"""Maximal covering (MCLP): reach the most calls within the standard.

    maximise    sum over i of  w[i] * [k[i] >= 1]
    subject to  sum over j of x[j] = p

x[j] is the vehicles at site j, k[i] the vehicles within `--within` of point i, and w[i] its calls.
It takes every vehicle to be free, and a call just past the standard to be as bad as any other.
"""

import numpy as np

from relocator.models.covering.formulation import CoveringModel

ALGORITHMS = CoveringModel(lambda problem: np.array([0.0, 1.0])).algorithms()
