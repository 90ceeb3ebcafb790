"""The approximation algorithms."""
