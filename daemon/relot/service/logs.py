"""Logs go to standard error."""

import logging
import sys


def start_logging(level: str) -> None:
    logging.basicConfig(stream=sys.stderr, level=level.upper(), force=True)
