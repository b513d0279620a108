"""How two layouts give the sites from which a child is chosen."""

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Floats, Ints


def cross(mother: Ints, father: Ints, by_site: Floats, random: Generator) -> tuple[Ints, int]:
    """More distinct sites than a layout holds, and how many of the first must not be dropped.

    Half the children join both parents (Alp, Erkut and Drezner), with up to two random sites. The
    others are the mother with one region's sites from the father: with many vehicles, two layouts
    differ in many independent regions, and each parent has the better of some.
    """
    site_count, points = by_site.shape
    unused = np.ones(site_count, bool)
    unused[mother] = False
    his = father[unused[father]]
    if len(his) and random.random() < 0.5:
        count = int(random.integers(1, max(len(mother) // 2, 1) + 1))
        region = his[by_site[his, random.integers(points)].argsort(kind="stable")[:count]]
        return np.concatenate([region, mother]), len(region)
    unused[his] = False
    drawn = random.integers(site_count, size=min(int(random.integers(3)), len(mother)))
    fresh = np.array(sorted({site for site in drawn.tolist() if unused[site]}), np.int64)
    return np.concatenate([fresh, mother, his]), len(fresh)
