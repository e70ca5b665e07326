"""A captured session, as the entries that the steps of a live run would have written."""
