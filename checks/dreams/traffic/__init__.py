"""What a plant sent: its point table, its fragments, and the records and events in them."""
