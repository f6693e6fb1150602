"""Why a row is left out."""

from enum import Enum


class Reason(Enum):
    """Its name in the report, and the words that follow "left out" in a warning."""

    ABOVE_HEADER = "above the header", "above the header"
    TOTAL = "total or group", "as a total"
    NOTE = "note", "as a note or a heading"
    SKIPPED = "skipped", "by --skip"
    ELSEWHERE = "other warehouse", "as of another warehouse"
    CANCELLED = "cancelled", "as cancelled"
    QUOTED = "quotation or draft", "as a quotation or a draft"
    RETURNED = "return", "as a return"
    DELIVERED = "delivered", "as delivered or closed"
    ZERO = "quantity 0", "for a quantity of 0"
    REPEATED = "schedule line", "as a further schedule line, which repeats its line's quantity"
    FURTHER_LOT = "further lot", "as a further lot of a line that the ERP holds on several"
    NO_GOODS = "order without goods", "as a charge of an order with no goods to ship"
    UNDATED = "no due date", "for lack of a due date, which --due can give"
    BLOCKED = "blocked", "as blocked or in inspection"
    BELOW_ZERO = "below zero", "as its sublot is below zero, and counts as 0"
    FINISHED = "finished", "as finished"
    DRAFT = "draft", "as a draft"
    UNSCHEDULED = "no date", "for lack of a date"

    def __init__(self, label: str, phrase: str) -> None:
        self.label = label
        self.phrase = phrase
