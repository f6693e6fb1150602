"""The benchmark behind `make bench`. docs/reference/performance.md has its method and figures."""
