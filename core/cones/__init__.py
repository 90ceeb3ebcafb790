"""The cones that constraints are stated in, one a module."""
