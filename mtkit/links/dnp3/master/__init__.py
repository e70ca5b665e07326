"""The role that asks: `master` waits, `channel` holds the socket, and `association` turns bytes into answers."""
