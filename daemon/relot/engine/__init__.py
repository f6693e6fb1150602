"""Events in, decisions out: intake, repair, fill, re-solve and announcement."""
