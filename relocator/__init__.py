"""Arrays in, plans out: where vehicles should wait so that help arrives sooner.

The names in `__init__.pyi` are the public API. They load on first use, so that `--help` is instant.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
