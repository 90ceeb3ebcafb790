"""From a pencil to a solid, line-free, well-scaled set, by dense facial reduction."""
