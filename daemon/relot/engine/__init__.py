"""Events in, decisions out: repair, fill, trigger, difference and explanation."""
