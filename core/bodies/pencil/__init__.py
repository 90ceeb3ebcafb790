"""From a pencil to a solid, line-free, well-scaled body, by dense facial reduction."""
