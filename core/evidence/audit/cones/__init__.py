"""The audit's own knowledge of each cone, one a module. It shares no code with the search's `core.cones`."""
