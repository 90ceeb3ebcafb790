"""From a set as the user gave it to a solid, line-free, well-scaled body."""
