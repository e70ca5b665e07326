"""What every suite's simulator shares."""
