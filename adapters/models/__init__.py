"""Modelling libraries."""
