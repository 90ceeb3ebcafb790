"""Searches whose solves the user makes: what was asked and told, and what to ask next."""
