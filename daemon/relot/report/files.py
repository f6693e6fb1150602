"""The folder that `relot solve` fills."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from relot.domain.errors import UserError
from relot.report.excel import workbook
from relot.report.page import page
from relot.report.plan import Plan
from relot.service.logs import printable


def _reservations(plan: Plan) -> bytes:
    # Programs read this file, so a code is written as it is, even one that starts with "=".
    return plan.reservations.to_csv(index=False, lineterminator="\n").encode()


def _summary(plan: Plan) -> bytes:
    encoded = msgspec.json.Encoder(decimal_format="number").encode(plan.summary)
    return msgspec.json.format(encoded) + b"\n"


FILES = {
    "reservations.csv": _reservations,
    "summary.json": _summary,
    "report.html": page,
    "report.xlsx": workbook,
}


def prepare(folder: Path) -> None:
    """Fail now, not after a long solve."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


def write(plan: Plan, folder: Path) -> None:
    """No file is replaced until all are written, so a full disk leaves the last plan whole."""
    prepare(folder)
    with _writing(folder), tempfile.TemporaryDirectory(prefix=".relot-", dir=folder) as drafts:
        for name, render in FILES.items():
            Path(drafts, name).write_bytes(render(plan))
        for name in FILES:
            with _writing(folder / name):
                os.replace(Path(drafts, name), folder / name)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "It is a file" if isinstance(error, FileExistsError) else error.strerror
        raise UserError(f"Cannot write to {printable(str(path))}: {cause}.") from error
