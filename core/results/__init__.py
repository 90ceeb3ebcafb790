"""What a run returns, and all that is read off it."""
