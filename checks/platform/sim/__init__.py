"""The reference trader, and the faults that it can be given."""
