"""What the tests and the benchmarks share: observatories, simulated records and servers."""
