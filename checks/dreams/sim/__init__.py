"""A conforming DREAMS outstation, gateway or cloud system, with named faults."""
