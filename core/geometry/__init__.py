"""Polyhedra and polyhedral cones."""
