"""Limits on input, all well above real use, and how long things are remembered."""

EVENT_BYTES = 1_000_000
NESTING = 32
LINES_PER_ORDER = 5_000
LINES_PER_PROJECT = 2_000  # open ones that must match
BOXES_PER_PALLET = 100_000
CODE_LENGTH = 100
TEXT_LENGTH = 500
SITES = 1_000
PRIORITY = 1_000
SHARES = 20  # in a planned lot's split
HOLDS_PER_SUBLOT = 100
# Together these leave ten of Decimal's 28 digits for sums, so no sum is ever rounded.
INTEGER_DIGITS = 12
DECIMAL_PLACES = 6

EVENT_ID_DAYS = 30
EVENT_IDS = 1_000_000
MOVEMENT_DAYS = 30
MOVEMENTS_PER_PRODUCT = 20_000
LAG_DAYS = 3  # for an event to follow what the ERP has booked, or the ERP to follow a gain
LOT_DAYS = 30
PALLETS_PER_LOT = 500
PROJECT_DAYS = 731
CLOSED_ORDER_DAYS = 90
FORMER_RESERVATIONS = 5  # of an order
NOTES_PER_ORDER = 20
RECENT_DECISIONS = 100
