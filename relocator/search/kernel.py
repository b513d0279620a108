"""How the searches' inner loops are compiled."""

from numba.core import event

from relocator.base.compiling import Function, compiled
from relocator.search.control import CLOCK


class _ClockPauser(event.Listener):
    """So that a first run's time limit is not spent on compiling."""

    def on_start(self, _: object) -> None:
        CLOCK.pause()

    def on_end(self, _: object) -> None:
        CLOCK.resume()


event.register("numba:compiler_lock", _ClockPauser())


def kernel(function: Function) -> Function:
    """Compiled so that its sums may be reordered, and so vectorised."""
    return compiled(function, fastmath={"reassoc", "nsz"})
