"""What each family of events does to the portfolio, before anything is decided."""
