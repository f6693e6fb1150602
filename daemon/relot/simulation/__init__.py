"""A seeded tile plant, for the demo, the tests and the benchmarks."""
