"""Who gets which stock after an event: repair, fill and, if need be, a re-solve."""
