"""The API in a capture of the real platform's session."""
