"""A compiler for closed-loop supply chains."""
