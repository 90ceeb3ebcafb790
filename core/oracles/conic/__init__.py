"""A model on its own cones, sparse throughout, whose queries go to a solver. See docs/method.md."""
