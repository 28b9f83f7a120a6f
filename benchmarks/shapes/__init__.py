"""The kinds of network in the benchmark, one to a file. All their data is invented."""
