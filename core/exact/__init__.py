"""Certificates in rational arithmetic: making them and checking them."""
