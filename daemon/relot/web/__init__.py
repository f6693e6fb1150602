"""The HTTP API, health, metrics and the page."""
