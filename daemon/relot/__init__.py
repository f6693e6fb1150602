"""Keeps a ceramic tile plant's orders servable as lots split by tone and caliber."""
