"""The metrics themselves.

Those who read a dashboard are more than those who may run `status`. So a label is a fixed word, a method or a daemon of
the grid file, and never a client, an ID or a value. The counts of drift name models and attributes only if
the config says so.
"""

import collections
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.metrics import disable_created_metrics
from prometheus_client.registry import Collector

from partyd.base.errors import GridError
from partyd.wire.links import Links
from partyd.wire.metrics.container import memory_limit
from partyd.wire.metrics.recorder import CellCounts, Outcome, Recorder, RefusalReason
from partyd.wire.tls.renewal import OwnCertificate

log = logging.getLogger(__name__)

_BUCKETS = (0.025, 0.1, 0.25, 1, 2.5, 10, 60)
_HOPS = ("Peer/Route", "Peer/Deliver")  # their number would tell which way a record took through a tree


class PrometheusRecorder(Recorder, Collector):
    def __init__(self, name: str, certificate: OwnCertificate, links: Links) -> None:
        self._certificate = certificate
        self._links = links
        self._states: Sequence[str] = ()
        self._each_state: Callable[[], Iterable[str]] = list
        self._cells: Callable[[], Iterable[CellCounts]] = list
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        registry.register(self)
        ProcessCollector(registry=registry)
        Info("gridid3", "This daemon.", registry=registry).info({"member": name, "release": version("gridid3")})
        self._requests = Counter("gridid3_requests", "Calls that ended.", ["method", "outcome"], registry=registry)
        self._seconds = Histogram(
            "gridid3_request_seconds", "Time to answer a call.", ["method"], buckets=_BUCKETS, registry=registry
        )
        self._refusals = Counter("gridid3_refusals", "Calls and sessions turned down.", ["reason"], registry=registry)
        self._rounds = Counter("gridid3_rounds", "Rounds of training that were finished.", registry=registry)
        self._sent = Counter("gridid3_training_sent_bytes", "Protocol payload sent in training.", registry=registry)
        self._methods: set[str] = set()
        for reason in get_args(RefusalReason):  # Prometheus sees no increase in a series' first value
            self._refusals.labels(reason)

    def request(self, method: str, outcome: Outcome, seconds: float | None) -> None:
        method = method.rpartition(".")[2]
        if outcome in ("denied", "refused"):
            self.refusal("certificate" if outcome == "denied" else "policy")
        if method not in _HOPS:
            self._count(method, outcome, seconds)

    def _count(self, method: str, outcome: Outcome, seconds: float | None) -> None:
        if method not in self._methods:
            self._methods.add(method)
            for possible in get_args(Outcome):
                self._requests.labels(method, possible)
        self._requests.labels(method, outcome).inc()
        if seconds is not None and outcome == "ok":
            self._seconds.labels(method).observe(seconds)

    def refusal(self, reason: RefusalReason) -> None:
        self._refusals.labels(reason).inc()

    def round_done(self) -> None:
        self._rounds.inc()

    def sent_in_training(self, size: int) -> None:
        self._sent.inc(size)

    def watch_sessions(self, states: Sequence[str], each_state: Callable[[], Iterable[str]]) -> None:
        self._states, self._each_state = states, each_state

    def watch_cells(self, counts: Callable[[], Iterable[CellCounts]]) -> None:
        self._cells = counts

    def memory_budget(self, size: int) -> None:
        Gauge("gridid3_memory_budget_bytes", "The config's memory_mb.", registry=self.registry).set(size)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """What is looked up at each scrape."""
        in_use, now = self._certificate.in_use, datetime.now(UTC)
        ends = {"own": in_use.expires, "ca": in_use.ca_expires}
        days = {whose: (end - now) / timedelta(days=1) for whose, end in ends.items()}
        yield _gauge("gridid3_certificate_expiry_days", "Days left to the certificate in use.", "certificate", days)
        yield GaugeMetricFamily(
            "gridid3_certificate_refused", "1 if the files under tls cannot be used.", bool(self._certificate.refusal)
        )
        yield GaugeMetricFamily("gridid3_memory_limit_bytes", "The container's limit on memory.", memory_limit())
        yield _gauge("gridid3_peer_up", "1 if that daemon answers.", "peer", dict(self._links.answering))
        yield from _drift(list(self._cells()))
        try:
            found = collections.Counter(self._each_state())
        except GridError as error:  # the other metrics matter all the more
            log.warning(f"leaving sessions out of the metrics: {error}")
            return
        yield _gauge("gridid3_sessions", "Sessions on record.", "state", {one: found[one] for one in self._states})


def _drift(counts: list[CellCounts]) -> Iterator[GaugeMetricFamily]:
    labels = ["model", "attribute", "origin", "state"]
    cells = GaugeMetricFamily("gridid3_record_cells", "Cells of records that a model has read.", labels=labels)
    gaps = GaugeMetricFamily("gridid3_training_gap_share", "The share of gaps in training.", labels=labels[:2])
    for one in counts:
        for state, count in one.states.items():
            cells.add_metric([one.model, one.attribute, one.origin, state], count)
    for names, share in {(one.model, one.attribute): one.training_gaps for one in counts}.items():
        if share is not None:
            gaps.add_metric(names, share)
    yield from (cells, gaps)


def _gauge(name: str, meaning: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
