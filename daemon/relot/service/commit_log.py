"""What a commit is worth telling an operator. Routine reservations are left to the events."""

import logging
from collections.abc import Sequence

import msgspec

from relot.domain.outputs import EventRejected, ReallocationCompleted
from relot.domain.stock.doubts import ROUTINE
from relot.engine.commit import Commit

log = logging.getLogger(__name__)

_TOLD = 10  # of a kind in one commit, as a broken producer must not flood the log


def log_commit(commit: Commit) -> None:
    for decision in commit.decisions:
        if decision.resolve:
            _log_resolve(decision.resolve)
        for text, orders in (
            ("Urgent order %r cannot be served", decision.unservable),
            ("The lock of order %r broke: stop picking it", decision.broken_locks),
        ):
            for order in orders:
                context = {"site": decision.site, "decision": decision.number, "order": order}
                log.warning(text, order, extra=context)
    found = [(d, discrepancy) for d in commit.decisions for discrepancy in d.discrepancies]
    # Counts differ every day. The rest need somebody's attention.
    found.sort(key=lambda pair: pair[1].kind == "counted")
    for decision, discrepancy in found[:_TOLD]:
        level = logging.INFO if discrepancy.kind in ("counted", *ROUTINE) else logging.WARNING
        context = {"site": decision.site, "decision": decision.number, "order": discrepancy.order}
        log.log(level, "%s", discrepancy.message, extra=context)
    _log_rejections([receipt.rejection for receipt in commit.receipts if receipt.rejection])


def _log_resolve(resolve: ReallocationCompleted) -> None:
    log.log(
        logging.ERROR if resolve.status == "error" else logging.INFO,
        "Re-solved (%s) with %s in %.3f s: %s, gap %.2f%%, %d gained, %d lost, %d moved",
        resolve.trigger,
        resolve.solver,
        resolve.seconds,
        resolve.error or resolve.status,
        resolve.gap * 100,
        len(resolve.gained),
        len(resolve.lost),
        resolve.moves,
        extra={"site": resolve.site, "decision": resolve.decision},
    )


def _log_rejections(rejections: Sequence[EventRejected]) -> None:
    for rejection in rejections[:_TOLD]:
        where = ", ".join(f"{k} {v}" for k, v in msgspec.to_builtins(rejection.where).items())
        cause = f"{rejection.field}: {rejection.cause}" if rejection.field else rejection.cause
        log.warning("Rejected an event (%s): %s", where, cause, extra={"site": rejection.site})
    if untold := len(rejections[_TOLD:]):
        log.warning("Rejected %d more events. relot.event.rejected tells why", untold)
