"""Items 3-1 to 3-8: what a plant is commanded."""
