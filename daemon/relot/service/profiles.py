"""Recommended settings, by name. docs/concepts/planned-lots.md gives the reason for each."""

from collections.abc import Mapping
from typing import Any, Literal

ProfileName = Literal["", "on-time"]

PROFILES: Mapping[ProfileName, Mapping[str, Any]] = {
    "": {},
    "on-time": {
        # The nearer an order, the heavier. Lots for later ones are not planned yet.
        "planning_days": 35,
        "p1": 0.05,
        # An order that is late anyway takes no stock from one that can still be on time.
        "urgent_policy": "weighed",
        "overdue_weight": 0.03,
        # Any earlier, and a lot that is planned meanwhile makes the alarm false.
        "delivery_days": 3,
        "lot_margin_days": 1,
        # The warehouse is told late, and little is taken back from it.
        "reserve_days": 5,
        "least_gain": 0.02,
        # These models are small, and the forecasts in them are rougher than this.
        "gap": 0.001,
    },
}
