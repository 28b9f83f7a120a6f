"""Adds to saved results what each limit and site is worth, and which other designs are nearly as good."""
