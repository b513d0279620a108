"""A discrete-event simulation of the service, and the back-test that rests on it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
