"""Compiles the kernels that the demo's plan needs, while the demo has other things to do."""

import sys

import numpy as np

from relocator import Points, open_metric, solve
from relocator.distances import open_network


def warm_up(roads: str) -> None:
    network = open_network(roads)
    rows = np.linspace(0, len(network.lat) - 1, 60).astype(int)
    solve(Points(network.lat[rows], network.lon[rows]), 6, metric=open_metric("time", roads=roads))


if __name__ == "__main__":
    warm_up(sys.argv[1])
