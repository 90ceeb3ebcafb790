"""SDP oracles."""
