"""The audit: evidence in doubles, checked on the stated numbers with a bound of its own rounding. See docs/audit.md.

Batches of vectors are the *columns* of an array in `rows`, `conditions`, `equations` and `existence`.
"""
