"""The role that answers, for the simulators."""
