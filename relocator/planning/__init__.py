"""From demand to a plan: formulate the problem, run a model's solver, and describe the answer."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
