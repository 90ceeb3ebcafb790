"""Sets in the form that answers queries."""
