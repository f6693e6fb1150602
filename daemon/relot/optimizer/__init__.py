"""Problem in, plan out: reduce, formulate, search. It reads orders and never changes them."""
