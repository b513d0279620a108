"""From fixes to stops and trips, from stops to calls, and from calls to demand."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
