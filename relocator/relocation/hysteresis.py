"""The brake on daily planning: a fresh plan mostly fits noise, and each change moves a crew."""

import math

from relocator.base.errors import InputError

MIN_GAIN = 0.02


def worth_changing(
    present: float, proposed: float, min_gain: float = MIN_GAIN, *, maximise: bool = False
) -> bool:
    """Whether the proposed objective beats the present one by more than the share `min_gain`.

    Both must be evaluated on the same demand. A present layout that has become infeasible is
    given as inf (or -inf when maximising), and always gives way.
    """
    if not 0 <= min_gain <= 1:
        raise InputError(f"the least gain is a share from 0 to 1, not {min_gain:g}")
    gain = proposed - present if maximise else present - proposed
    return not math.isfinite(present) or gain > min_gain * abs(present)
