"""Exact scalars, linear algebra and tolerances."""
