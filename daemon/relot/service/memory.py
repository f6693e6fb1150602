"""Python's garbage collector, set for a process that holds a portfolio."""

import gc


def tune_garbage_collector(*, live: bool = False) -> None:
    """A portfolio is many long-lived objects, which frequent collections would only walk again.

    So what survives is soon taken for old. The old are walked once two million more have come,
    which frees the sites that were copied for a what-if, or given to another replica. A live
    daemon collects in smaller portions, as events wait meanwhile.
    """
    portion = 10_000 if live else 250_000
    gc.set_threshold(portion, 0, 1_000_000 // portion)


def keep_for_good() -> None:
    """For a state that stays until the process ends. Walking twenty sites takes a second."""
    gc.freeze()
