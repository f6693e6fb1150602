"""The stored form of a site: keyed JSON entries, the same in SQLite and on Kafka."""
