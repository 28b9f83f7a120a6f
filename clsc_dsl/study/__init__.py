"""Many solves of one spec: sweeps, comparisons and one design for several scenarios."""
