"""Items 4-1 to 6-2: what follows the master's absence and a power cut."""
