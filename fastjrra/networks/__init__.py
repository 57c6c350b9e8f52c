"""Makes networks: random ones, and those of the benchmark suites."""
