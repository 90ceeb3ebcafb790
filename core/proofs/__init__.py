"""Certificates for a result, and its numerical verification."""
