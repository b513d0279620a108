"""Sets of moments, as sorted spans of Unix seconds that do not overlap."""

import math
from collections.abc import Iterable
from itertools import pairwise

Span = tuple[float, float]


class Spans:
    def __init__(self, spans: Iterable[Span] = (), *, bridge_s: float = 0) -> None:
        """Spans that overlap, or are within `bridge_s` of each other, become one."""
        self._spans: list[Span] = []
        for start, end in sorted(span for span in spans if span[0] < span[1]):
            if self._spans and start <= self._spans[-1][1] + bridge_s:
                start, before = self._spans.pop()
                end = max(end, before)
            self._spans.append((start, end))

    @classmethod
    def while_true(cls, changes: Iterable[tuple[float, bool]]) -> "Spans":
        """From the moments, in order, at which something became true or false."""
        steps = pairwise([*changes, (math.inf, False)])
        return cls((start, end) for (start, is_true), (end, _) in steps if is_true)

    @property
    def seconds(self) -> float:
        return sum(end - start for start, end in self._spans)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans(self._spans + other._spans)

    def __invert__(self) -> "Spans":
        edges = [-math.inf, *(edge for span in self._spans for edge in span), math.inf]
        return Spans(zip(edges[::2], edges[1::2], strict=True))

    def __and__(self, other: "Spans") -> "Spans":
        return ~(~self | ~other)
