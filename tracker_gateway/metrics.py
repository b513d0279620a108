"""Prometheus metrics. None holds a position or a device's id."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

_PREFIX = "tracker_gateway_"
_registry = CollectorRegistry()
ProcessCollector(registry=_registry)


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(_PREFIX + name, meaning, labels, registry=_registry)


def _gauge(name: str, meaning: str, *labels: str) -> Gauge:
    return Gauge(_PREFIX + name, meaning, labels, registry=_registry)


class _ByProtocol(Collector):
    """Figures that are read at each scrape, so that ingest pays next to nothing for them."""

    def __init__(
        self,
        family: type[CounterMetricFamily | GaugeMetricFamily],
        name: str,
        meaning: str,
        read: Callable[[], Mapping[str, int]] = dict,
    ) -> None:
        self._new_family = partial(family, _PREFIX + name, meaning, labels=["protocol"])
        self.read = read
        _registry.register(self)

    def collect(self) -> Iterator[Metric]:
        family = self._new_family()
        for protocol, count in self.read().items():
            family.add_metric([protocol], count)
        yield family


frames: defaultdict[str, int] = defaultdict(int)
_ByProtocol(CounterMetricFamily, "frames", "Good frames.", frames.copy)
connections = _ByProtocol(GaugeMetricFamily, "connections", "Open tracker connections.")

errors = _counter("frame_errors", "Frames that were not taken.", "protocol", "reason")
dropped = _counter("connections_dropped", "Connections that the gateway ended.", "reason")
fixes = _counter("fixes", "Fixes written to the database: stored, or repeated.", "outcome")
quarantined = _counter("quarantined", "Fixes put in quarantine.", "reason")
webhook_alerts = _counter("webhook_alerts", "What became of alerts for the webhook.", "outcome")
service_failures = _counter("service_failures", "Times that a service failed.", "service")
forwarded = _counter("forwarded", "Positions that a target has taken.", "target")
forward_failures = _counter("forward_failures", "Batches that a target did not take.", "target")

ready = _gauge("ready", "1 while /readyz answers 200.")
acknowledging = _gauge("acknowledging", "1 while fixes can be stored, if only in the spool.")
service_stuck = _gauge("service_stuck", "1 while the service makes no progress.", "service")
database_up = _gauge("database_up", "1 while fixes go straight to the database.")
broker_up = _gauge("broker_up", "1 while subscribed to this MQTT broker.", "broker")
forward_up = _gauge("forward_up", "0 while the last batch for this target failed.", "target")
forward_backlog = _gauge("forward_backlog_fixes", "Positions that wait for this target.", "target")
forward_lag = _gauge("forward_lag_seconds", "How long the oldest of them has waited.", "target")
queue_depth = _gauge("queue_fixes", "Fixes and frames in memory that wait for the next commit.")
spool_bytes = _gauge("spool_bytes", "Size of the spool.")
spool_age = _gauge("spool_age_seconds", "How long the oldest part of the spool has waited.")
set_aside_fixes = _gauge("set_aside_fixes", "Fixes in quarantine that the database refused.")
set_aside_bytes = _gauge("set_aside_bytes", "What else the database refused, kept on disk.")
spool_limit = _gauge("spool_limit_bytes", "Size at which the spool is full.")
backlog_age = _gauge("backlog_age_seconds", "Age on arrival of the last commit's oldest fix.")
quarantine_size = _gauge("quarantine_fixes", "Fixes now in quarantine.")
pending_devices = _gauge("pending_devices", "Unknown devices that wait for approval.")
segmenter_lag = _gauge("segmenter_lag_seconds", "Age of the oldest change not yet segmented.")
webhook_lag = _gauge("webhook_lag_seconds", "Age of the oldest alert not yet posted.")
plan_age = _gauge("plan_age_seconds", "Age of the newest plan; NaN if there is none.")

acknowledgement_delay = Histogram(
    _PREFIX + "acknowledgement_delay_seconds",
    "For each commit, the longest time from a frame's arrival to its reply.",
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30),
    registry=_registry,
)


def render() -> bytes:
    """The text that /metrics serves."""
    return generate_latest(_registry)
