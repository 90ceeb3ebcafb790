"""Joint numerical ranges, whose support problems are eigenproblems."""
