"""What the user describes: the site file, its profiles and its triggers."""
