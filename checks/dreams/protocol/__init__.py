"""The rules of the specification that no acceptance item judges."""
