"""Capture files that others took, down to the bytes of each TCP connection."""
