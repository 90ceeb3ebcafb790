"""From a search's candidate to the bounds that the audit confirms, for each kind of set."""
