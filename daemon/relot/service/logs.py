"""Logs go to standard error, a line a record: text on a terminal, and JSON anywhere else."""

import json
import logging
import sys
import unicodedata
from datetime import UTC, datetime

# What a log call may pass as `extra`.
_CONTEXT = "site", "decision", "order"


def start_logging(level: str, format: str = "auto") -> None:
    as_text = format == "text" or (format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Text() if as_text else _Json())
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)


def printable(text: str) -> str:
    """Escapes whatever could start a line or steer a terminal. Spaces of any width stay."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() or unicodedata.category(char) == "Zs" else repr(char)[1:-1]
        for char in text
    )


def _context(record: logging.LogRecord) -> dict[str, object]:
    return {name: value for name in _CONTEXT if (value := getattr(record, name, None)) is not None}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {
            "time": time.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_context(record),
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return json.dumps(fields, default=str)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        context = "".join(f" {name}={value!r}" for name, value in _context(record).items())
        time = self.formatTime(record, "%H:%M:%S")
        lines = [f"{time} {record.levelname:7} {record.getMessage()} {context}".rstrip()]
        if record.exc_info:
            lines += [f"    {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(printable, lines))
