"""From NMEA sentences to fixes: the sentences of one instant are merged, and given a date."""

from tracker_gateway.protocols.base.fields import nearest_day
from tracker_gateway.protocols.text.nmea_sentences import Sentence
from tracker_gateway.records import Fix

_LIVE_S = 120  # a time of day this near the server's needs no date to be believed
_MAX_UNDATED = 30  # fixes that wait for a first date, before the server's is taken


class Cycles:
    """A fix leaves when both its RMC and its GGA have come, when the time moves on, or on flush."""

    def __init__(self) -> None:
        self._cycle: Sentence | None = None  # the merged sentences of the latest instant
        self._kinds: set[str] = set()
        self._unsent = False
        self._undated: list[Sentence] = []
        # The device's clock minus the server's, so that a date stays good through a long silence.
        self._clock_offset: float | None = None
        self._told_date = False

    @property
    def holding(self) -> bool:
        return self._unsent or bool(self._undated)

    def add(self, sentence: Sentence, now: float, *, eager: bool) -> list[Fix]:
        """Return the fixes that are now complete. Unless `eager`, the latest always waits."""
        if sentence.seconds is None:
            return []
        fixes = []
        cycle = self._cycle
        if cycle is None or cycle.seconds != sentence.seconds or sentence.kind in self._kinds:
            fixes = self._release(now)
            self._cycle, self._kinds = sentence, {sentence.kind}
            self._unsent = sentence.position is not None
        else:
            self._cycle = _merge(cycle, sentence)
            self._kinds.add(sentence.kind)
            is_news = self._cycle[3:] != cycle[3:]
            self._unsent |= is_news and self._cycle.position is not None
        # A receiver without a fix often has a wild date in its RMC.
        if sentence.midnight and (sentence.valid or sentence.kind == "ZDA"):
            self._clock_offset = sentence.midnight + sentence.seconds - now
            self._told_date = True
            fixes += self._release_undated(now)
        if eager and "RMC" in self._kinds and "GGA" in self._kinds:
            fixes += self._release(now)
        return fixes

    def flush(self, now: float) -> list[Fix]:
        return self._release(now) + self._release_undated(now)

    def _release(self, now: float) -> list[Fix]:
        cycle = self._cycle
        if cycle is None or not self._unsent:
            return []
        self._unsent = False
        if cycle.midnight is not None:
            return [_fix(cycle, cycle.midnight + (cycle.seconds or 0))]
        self._undated.append(cycle)
        can_date = self._clock_offset is not None or _is_live(cycle, now)
        return self._release_undated(now) if can_date or len(self._undated) >= _MAX_UNDATED else []

    def _release_undated(self, now: float) -> list[Fix]:
        fixes = []
        for cycle in self._undated:
            if self._clock_offset is None or (not self._told_date and _is_live(cycle, now)):
                self._clock_offset = 0.0
            time = nearest_day(cycle.seconds or 0, now + self._clock_offset)
            self._clock_offset = time - now
            fixes.append(_fix(cycle, time))
        self._undated.clear()
        return fixes


def _is_live(cycle: Sentence, now: float) -> bool:
    return abs(nearest_day(cycle.seconds or 0, now) - now) <= _LIVE_S


def _merge(first: Sentence, second: Sentence) -> Sentence:
    """The first position stands, unless only the second is valid; each fills the other's gaps."""
    if first.position is None or (second.valid and not first.valid):
        first, second = second, first
    return Sentence._make([b if a is None else a for a, b in zip(first, second, strict=True)])


def _fix(cycle: Sentence, time: float) -> Fix:
    assert cycle.position is not None
    return Fix(time, *cycle.position, cycle.speed_kmh, cycle.course, cycle.altitude_m, cycle.valid)
