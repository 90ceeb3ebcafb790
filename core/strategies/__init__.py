"""From a request to an audited result: the ways to prepare a set, and the loop that tries them."""
