"""The daemon on Apache Kafka: a Faust agent, with a transactional journal on a compacted topic."""
