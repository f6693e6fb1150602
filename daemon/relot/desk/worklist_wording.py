"""The worklist's sentences, the same on the page and in the workbook."""

from decimal import Decimal

from relot.desk import wording
from relot.desk.worklist import Step, Worklist
from relot.desk.worklist_faults import Codes, Fault
from relot.domain.stock.products import LOOSE


def boxes(view: Worklist, product: str, quantity: Decimal) -> str:
    return wording.boxes(quantity, view.packing.get(product, LOOSE))


def shades(sublots: list[Codes]) -> str:
    return " + ".join(map(wording.shade, sublots))


def source(step: Step) -> str:
    return wording.shade(step.old) if step.old else shades(step.split)


def fault(fault: Fault) -> str:
    first = fault.lines[0]
    if fault.kind == "split_line":
        return f"Line {first.line} of {first.order} is split over {len(first.erp)} sublots"
    whose = f"project {fault.project}" if fault.project else first.order
    return f"Group “{fault.group}” of {whose} mixes {_kind(fault)}s"


def mend(fault: Fault) -> str:
    """For a fault that no swap mends, as the room for it is not sure."""
    if fault.kind == "split_line":
        if to := fault.lines[0].relot:
            return f"Release it, and reserve all of it on {wording.shade(to)} once that has room."
        return "Release it. relot has no sublot for it now, and the order's page says why."
    if fault.code:
        why = ", which has shipped" if fault.fixed else ""
        return f"Release the lines that are not on {_kind(fault)} {fault.code}{why}."
    return f"Keep one {_kind(fault)} and release the rest. relot reserves none of them now."


def _kind(fault: Fault) -> str:
    return fault.kind.removeprefix("mixed_")
