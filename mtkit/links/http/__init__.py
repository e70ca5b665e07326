"""HTTP: the servers and requests by which mtkit plays a platform API."""
