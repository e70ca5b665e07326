"""The outputs, all drawn from the same results."""
