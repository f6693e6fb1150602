"""Sublots, each product's journal, the lots that are coming, and the doubts about them."""

from relot.domain.stock.sublot import NO_HOLDS, Holds, Sublot, SublotKey

__all__ = ["NO_HOLDS", "Holds", "Sublot", "SublotKey"]
