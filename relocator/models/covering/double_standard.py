"""The double standard model (DSM): a second vehicle in range, for when the first is out.

    maximise    sum over i of  w[i] * [k[i] >= 2]
    subject to  sum over i of  w[i] * [k[i] >= 1]  >=  alpha * sum of w
                every point has a vehicle within `--outer`
                sum over j of x[j] = p

x[j] is the vehicles at site j, k[i] the vehicles within `--within` of point i, and w[i] its calls.
"""

import numpy as np

from relocator.models.covering.formulation import CoveringModel

ALGORITHMS = CoveringModel(lambda problem: np.array([0.0, 0.0, 1.0])).algorithms()
