"""What the kept points and cuts show of a bounded set, by linear programmes and with no vertex listed."""
