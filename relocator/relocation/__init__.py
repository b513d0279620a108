"""Moving vehicles during the day, and from one day's plan to the next.

Matrices are laid out as `Metric.matrix` makes them: a row for each destination and a column for
each origin. So `covers[i, j]` says that a vehicle at j reaches demand point i within the standard.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
