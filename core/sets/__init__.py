"""Convex sets as the user states them: sparse and exact."""
