"""From a request to its result: the steps of a call, and the driver that runs every search and takes every stop."""
