"""The execution rate and the service quality index that a log would be scored at."""
