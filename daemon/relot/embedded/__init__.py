"""The daemon on one machine: a SQLite journal, with files, pipes and HTTP for events."""
