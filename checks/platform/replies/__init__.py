"""Table 7, items 4.1 to 4.6: the trader's replies."""
