"""What both daemons share: settings, the clock, logs and metrics."""
