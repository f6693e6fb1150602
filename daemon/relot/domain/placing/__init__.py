"""What may serve what, how lines are placed together, and who gives way."""
