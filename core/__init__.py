"""Sets, polyhedra, ports, algorithms and verification, on NumPy and SciPy's linear algebra alone."""
