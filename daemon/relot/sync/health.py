"""The metrics of `relot sync` and `relot mirror`, and their way of going on after a failure."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from prometheus_client import CollectorRegistry, Counter, Gauge, start_http_server

from relot.domain.errors import UserError, attempting
from relot.service.settings import Address

log = logging.getLogger(__name__)


class Health:
    def __init__(self, program: str, site: str, stages: Sequence[str]) -> None:
        self._site, self._trouble = site, ""
        self._registry = registry = CollectorRegistry()
        self._program, gauge = program, self.gauge
        self._in_step = gauge("in_step", "1 if the last try worked.")
        self._worked = gauge("last_success_timestamp_seconds", "When a try last worked, or 0.")
        self._changed = gauge("last_change_timestamp_seconds", "When it last changed anything.")
        self._failures = Counter(
            f"relot_{program}_failures", "Tries that failed.", ["site", "stage"], registry=registry
        )
        for stage in stages:  # Prometheus sees no increase in a series that is born above zero
            self._failures.labels(site, stage)

    def gauge(self, name: str, text: str) -> Gauge:
        name = f"relot_{self._program}_{name}"
        return Gauge(name, text, ["site"], registry=self._registry).labels(self._site)

    def serve(self, address: Address) -> None:
        with attempting(f"listen on {address}"):
            start_http_server(address.port, address.host, self._registry)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        try:
            yield
        except UserError:
            self._failures.labels(self._site, name).inc()
            raise

    def changed(self) -> None:
        self._changed.set_to_current_time()

    def worked(self) -> None:
        if self._trouble:
            log.info("In step again", extra={"site": self._site})
        self._trouble = ""
        self._in_step.set(1)
        self._worked.set_to_current_time()

    def repeat(self, work: Callable[[], None], seconds: float) -> NoReturn:
        """A failure is logged when it is new, and shows in the metrics for as long as it lasts.

        The first tries after one come sooner, as relot or the ERP may only be starting.
        """
        soon = 1.0
        while True:
            started, pause = time.monotonic(), seconds
            try:
                work()
                soon = 1.0
            except UserError as error:
                self._in_step.set(0)
                if str(error) != self._trouble:
                    log.error("%s", error, extra={"site": self._site})
                self._trouble = str(error)
                pause = min(soon, seconds)
                soon = 2 * pause
            time.sleep(max(0.0, started + pause - time.monotonic()))
