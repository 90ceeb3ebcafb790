"""Numerical verification: fresh solves of the stated problem, whose answers count once they are audited."""
