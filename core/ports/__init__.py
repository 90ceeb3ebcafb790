"""What a backend supplies: conic solves, and the rays of a polyhedral cone."""
