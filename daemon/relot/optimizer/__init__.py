"""Problem in, plan out: reduce, formulate, search. It reads deliveries and never changes them."""
