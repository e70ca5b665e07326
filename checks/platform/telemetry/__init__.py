"""Table 4, criteria (1) to (4): the upload of a resource's operating data."""
