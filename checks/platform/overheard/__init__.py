"""The link and the pings of a captured session, written down as a live run would have."""
