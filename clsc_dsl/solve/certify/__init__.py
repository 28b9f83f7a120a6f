"""The checks on a claim that a plan is optimal, or that there is none. docs/numbers.md describes them all.

The checks that run during a search are in `decompose/certify/`.
"""
