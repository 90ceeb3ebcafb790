"""The image of linear constraints, which is a polyhedron itself. See docs/linear.md."""
