"""The method for large networks: choose the design on a relaxation, and then plan in full detail.

docs/method.md describes it. `team.py` lists the parts, and `schedule.py` shares the threads among them. Nothing is
imported here, as the parts need numba, which a small model should not wait for.
"""
