"""Measuring the units that scale="auto" stands for."""
