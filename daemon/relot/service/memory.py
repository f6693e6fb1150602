"""Python's garbage collector, set for a process that holds a portfolio."""

import gc


def tune_garbage_collector() -> None:
    """A portfolio is many long-lived objects, which frequent collections would only walk again."""
    gc.set_threshold(50_000, 20, 100)
