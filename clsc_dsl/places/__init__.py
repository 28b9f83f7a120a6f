"""Finds sites by name in an offline gazetteer, and adds them to a table of locations."""
