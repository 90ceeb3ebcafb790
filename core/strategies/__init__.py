"""The ways to set a set up for the search, and to state what the audit confirms."""
