"""What a run leaves on disk: the journal, its entries, and the run folder."""
