"""Which rows count, and the orders, sublots and lots that they make."""
