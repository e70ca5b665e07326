"""The application layer. `objects` and `messages` are plain data, which a judge can import without py1815."""
