"""Orders, sublots, the portfolio and the events. No I/O and no clock."""
