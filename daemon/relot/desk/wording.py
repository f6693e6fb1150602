"""The order desk's sentences, the same on the page and in the terminal. All are plain text."""

from decimal import Decimal

from relot.desk.firing import MustMatch
from relot.desk.groups import GroupView
from relot.desk.offers import Offer, OfferedLine
from relot.desk.orders import Explanation, LineView, Shortage
from relot.desk.products import Claim, SublotView
from relot.desk.what_if import WhatIf
from relot.desk.worklist_faults import Codes
from relot.domain.boxes import ROUNDING
from relot.domain.outputs import Holder, Holding, LinePart, Match
from relot.domain.stock.products import Packing

STATES = {
    "served": "Served",
    "expected": "Expected",
    "at_risk": "At risk",
    "waiting": "Waiting",
    "beyond_horizon": "Beyond the horizon",
    "credit_hold": "Credit hold",
    "needs_date": "Needs a new date",
    "dormant": "Nothing to reserve",
    "cancelled": "Cancelled",
    "shipped": "Shipped",
}
DOUBTS = {
    "erp_behind": "The ERP is behind",
    "unsure_count": "A count is unsure",
    "unsure_hold": "A hold is unsure",
    "missing_order": "The ERP left out an order",
    "unread_row": "Rows could not be read",
    "kept_by_erp": "Kept by the ERP",
    "odd_time": "A clock is wrong",
}
CAUSES = {
    "no_stock": "Not enough stock",
    "fragmented": "No sublot large enough",
    "on_hold": "On hold",
    "tone_missing": "Tone missing",
    "taken": "Taken",
    "unmatched": "No match",
}
OUTCOMES = {
    "served": "Got its stock",
    "kept": "Kept its stock",
    "moved": "Moved to another sublot",
    "displaced": "Lost its stock",
    "expected": "Covered by the plan",
    "waiting": "Left waiting",
    "dormant": "Nothing to reserve",
    "cancelled": "Cancelled",
    "shipped": "Shipped",
}
_EVENTS = {"relot.day.changed": "New day", "relot.reallocation.requested": "Re-solve requested"}


def quantity(value: Decimal) -> str:
    """Exact, as a user may classify just this."""
    return f"{value.normalize():,f}"


def boxes(value: Decimal, packing: Packing) -> str:
    """As in "70 boxes (1 pallet + 22)". Empty if the product has no box, or there is nothing."""
    if not packing.box or value <= 0:
        return ""
    count = int(value / packing.box + ROUNDING)
    is_whole = value / packing.box - count <= ROUNDING
    if not count:
        return "part of a box"
    text = f"{count:,} box{'es' * (count != 1)}"
    if packing.pallet and count >= packing.pallet:
        pallets, loose = divmod(count, packing.pallet)
        text += f" ({counted(pallets, 'pallet')}{f' + {loose:,}' if loose else ''})"
    return text if is_whole else f"{text} and part of one"


def boxed(value: Decimal, packing: Packing) -> str:
    """For a sentence, as in "100.8 (70 boxes)"."""
    words = boxes(value, Packing(packing.box))
    return f"{quantity(value)} ({words})" if words else quantity(value)


def money(value: Decimal) -> str:
    return f"{value:,.0f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def happening(event_type: str) -> str:
    plain = event_type.removeprefix("relot.").replace(".", " ").capitalize()
    return _EVENTS.get(event_type, plain)


def shade(sublot: Holding | SublotView | LineView | Codes) -> str:
    codes = {"tone": sublot.tone, "caliber": sublot.caliber, "grade": sublot.grade}
    return ", ".join(f"{name} {code}" for name, code in codes.items() if code)


def names(line: LineView | Claim) -> str:
    given = {"tone": line.same_tone, "caliber": line.same_caliber}
    return ", ".join(f"same {kind}: {name}" for kind, name in given.items() if name)


def group(group: GroupView) -> str:
    code = f"{group.kind.capitalize()} {group.code}"
    if group.fixed_by:
        return f"{code} is fixed, by a shipment of order {group.fixed_by}."
    if group.code:
        return f"{code} is chosen. It may change until the first shipment."
    if group.lot:
        return f"It counts on one sublot of lot {group.lot}, whose {group.kind} is not known yet."
    return f"No {group.kind} is chosen yet."


def match(match: Match) -> str:
    """The heading of its table."""
    text = f'"{match.name}" needs one {match.kind}'
    if match.fixed_by:
        return f"{text}, and a shipment of order {match.fixed_by} has fixed {match.code}."
    return f"{text}. The one to complete is {match.code}." if match.code else f"{text}."


def line_parts(parts: list[LinePart], with_quantities: bool = False) -> str:
    each = (
        f"{quantity(part.quantity)} of " * with_quantities + f"{part.product} (line {part.line})"
        for part in parts
    )
    return ", ".join(each) or "nothing"


def must_match(match: MustMatch) -> str:
    code = f"in {match.kind} {match.code}" if match.code else f"in one {match.kind}"
    mates = f" to match {', '.join(match.products)}" if match.products else ""
    return f"Helps {counted(match.orders, 'order')} only once classified {code}{mates}."


def standing(order: Explanation) -> str:
    """One sentence on where the order stands."""
    short = counted(len(order.short), "short line")
    match order.state:
        case "served":
            lock = " It is locked, so it keeps these sublots." if order.locked else ""
            return f"Every line holds its stock.{lock}"
        case "expected" if order.lots:
            return f"It waits for {awaited(order)}, and holds nothing until all its goods exist."
        case "expected":
            return "The plan has stock for it, which is reserved nearer its date."
        case "beyond_horizon":
            stock = f"it would have {short}" if order.short else "it would fit"
            return (
                f"It is due beyond the planning horizon, so it gets no stock before "
                f"{order.planned_from}. In today's free stock {stock}."
            )
        case "at_risk" | "waiting" if order.short:
            return f"It has {short}, and holds nothing until every line fits."
        case "at_risk" | "waiting":
            return "Stock is within its reach, and the next full re-solve can give it."
        case "credit_hold":
            return "It is on a credit hold, so it holds nothing until it is released."
        case "needs_date":
            return "It is so long overdue that it holds nothing until it gets a new date."
        case "dormant":
            return "relot has heard of it, but of no line that needs stock."
        case _:
            return f"It is {order.state}, and holds nothing."


def awaited(order: Explanation) -> str:
    lots = f"lot{'s' * (len(order.lots) > 1)} {', '.join(order.lots)}"
    return f"{lots}, expected by {order.expected_on}"


def offer(offer: Offer) -> str:
    def parts(joiner: str) -> str:
        return "; ".join(
            (joiner.join(boxed(part, line.packing) for part in line.quantities) or "none")
            + f" of the {quantity(line.quantity)} {line.product}"
            for line in offer.lines
        )

    match offer.kind:
        case "better_grade":
            lines = (
                f"the {boxed(line.quantity, line.packing)} {line.product} in grade {line.grade}"
                for line in offer.lines
            )
            return f"Ship {'; '.join(lines)}, which is better than was ordered."
        case "later":
            return f"Move it to {offer.due_date}, when it can be whole."
        case "part":
            text = f"Ship {parts('')} on time, and agree the rest for {offer.rest_due}."
            return " ".join([text, *_the_rest(offer)])
        case "two_tones":
            return f"If the customer takes two tones of one caliber, ship {parts(' + ')} on time."
        case "give_way":
            steps = [f"raise its priority to {quantity(offer.priority)}"] if offer.priority else []
            if locked := [holder.order for holder in offer.gives_way if holder.locked]:
                steps.insert(0, f"stop picking {', '.join(dict.fromkeys(locked))}")
            return f"To serve it as it is, {' and '.join(steps)}."
        case "fire":
            lots = (
                f"{boxed(lot.quantity, lot.packing)} of {lot.product} by {lot.date}"
                for lot in offer.lots
            )
            return f"Fire and classify {'; '.join(lots)}. It can then ship on {offer.due_date}."


def _the_rest(offer: Offer) -> list[str]:
    """What the customer must hear of it."""
    cut: dict[str, dict[str, None]] = {}
    for line in (line for line in offer.lines if line.quantities):
        cut.setdefault(_likeness(line), {})[line.product] = None
    is_one = len(cut) == len(offer.lines) == 1
    said = [
        f"The rest{'' if is_one else ' of ' + ', '.join(products)} {likeness}."
        for likeness, products in cut.items()
    ]
    if not offer.rest_covered and any(ln.same_tone or ln.same_caliber for ln in offer.lines):
        said.append("No stock or planned lot is there to match it yet.")
    return said


def _likeness(line: OfferedLine) -> str:
    if line.same_tone:
        caliber = " and caliber" if line.same_caliber else ", but perhaps of another caliber"
        return f"will be of the same tone{caliber}"
    if line.same_caliber:
        return "will be of the same caliber, but expect another tone"
    return "will not match: expect another tone and caliber"


def why(short: Shortage) -> str:
    needs, suitable = f"Needs {boxed(short.quantity, short.packing)}", quantity(short.suitable)
    kinds = " and ".join(short.must_match)
    match short.cause:
        case "unmatched" if short.mate:
            whose = f"order {short.mate.order}, due {short.mate.due_date}"
            return f"This line is of {whose}. It must match, so it needs such stock too."
        case "unmatched" if short.barred:
            return f"{needs}, and requires another {kinds} than its group has."
        case "unmatched":
            return f"{needs}. It would fit, but not in one {kinds} with what it must match."
        case "no_stock" if not short.suitable:
            return f"{needs}, and there is none to use."
        case "no_stock" if short.suitable < short.quantity:
            return f"{needs}, and there is {suitable} in all."
        case "no_stock":
            return (
                f"{needs}, and the {suitable} in stock do not cover it and the order's other lines."
            )
        case "fragmented" if short.largest < short.quantity:
            largest = quantity(short.largest)
            return f"{needs}. There is {suitable} in all, but the largest sublot has {largest}."
        case "fragmented":
            return f"{needs}, and no sublot has room for it beside the order's other lines."
        case "on_hold":
            held = short.on_hold - short.withheld
            parts = [f"{quantity(held)} is on quality hold"] if held or not short.withheld else []
            parts += [f"{quantity(short.withheld)} is withheld for a doubt"] * bool(short.withheld)
            return f"{needs}, and {' and '.join(parts)}."
        case "tone_missing":
            return f"{needs} of {shade(short.mend) or 'one sublot'}, and none of that is in stock."
        case "taken":
            return f"{needs}, and the sublots that are large enough go to other orders."


def kept(short: Shortage) -> str:
    """Why the mend is more than the line lacks, where the cause does not say so."""
    if not short.kept or short.cause == "taken" or short.barred:
        return ""
    return f"Other orders keep {quantity(short.kept)} of the sublot to mend."


def mend(short: Shortage) -> str:
    if short.barred:
        return "No stock would do. Change what the line requires, or take it out of its group."
    sublot = ", ".join(filter(None, [short.product, shade(short.mend)]))
    if unnamed := [kind for kind in short.must_match if not getattr(short.mend, kind)]:
        sublot += f", in one {' and '.join(unnamed)} with its group"
    doubt = "" if short.sure else " Other orders may take it first, so more may be needed."
    missing = boxed(short.missing, short.packing)
    if short.release_hold:
        more = f", and classify {missing} more" if short.missing else ""
        return f"Release the hold on {sublot}{more}.{doubt}"
    return f"Classify {missing} of {sublot}.{doubt}"


def in_the_way(short: Shortage) -> str:
    """The label of `taken_by`."""
    return "Must match" if short.cause == "unmatched" else "Taken by"


def claim(holder: Holder) -> str:
    rank = "locked" if holder.locked else "urgent" if holder.urgent else None
    return ", ".join(filter(None, [quantity(holder.quantity), rank, f"due {holder.due_date}"]))


def promise(order: Explanation, answer: WhatIf) -> str:
    """The answer to "can I promise this order?"."""
    if order.state not in ("served", "expected"):
        no = f"No: {order.order} would not be served"
        dates = {each.kind: each.due_date for each in order.offers}
        if "later" in dates:
            return f"{no} by {order.due_date}. It can be promised for {dates['later']}."
        if "fire" in dates:
            return f"{no}. It can be promised for {dates['fire']} if a lot is fired for it."
        return f"{no}."
    how = f"would be covered by {awaited(order)}" if order.lots else "would be served"
    when = f"It can ship from {order.expected_on}." if order.lots else "It can ship today."
    if answer.lost:
        lost = counted(len(answer.lost), "other order")
        return f"Yes, at a price: {order.order} {how}, and {lost} would not. {when}"
    return f"Yes: {order.order} {how}, and no other order would lose its stock. {when}"


def caveats(answer: WhatIf) -> list[str]:
    notes = []
    if (drift := answer.drift) and (drift.gained or drift.lost or drift.moves):
        notes.append(
            f"A full re-solve under the present rules would serve {counted(drift.gained, 'order')}"
            f", drop {drift.lost:,} and move {counted(drift.moves, 'line')}. "
            '"Before" includes that.'
        )
    if not answer.proven:
        notes.append(
            "A solve ended before it had proven its plan the best, so part of the difference "
            "may come from the search and not from what you tried."
        )
    return notes
