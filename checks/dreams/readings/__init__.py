"""Items 2-1 to 2-4: what a plant reports."""
