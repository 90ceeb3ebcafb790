"""Sets whose cuts no dual proves: a support function's, and integer hulls. They use the linear sets' search."""
