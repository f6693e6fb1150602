"""Python's garbage collector, set for a process that holds a portfolio."""

import gc


def tune_garbage_collector() -> None:
    """A portfolio is many long-lived objects, which frequent collections would only walk again.

    So what survives is soon taken for old. The old are walked once two million more have come,
    which frees the sites that were copied for a what-if, or given to another replica.
    """
    gc.set_threshold(100_000, 0, 10)
