"""Carrying out a plan against an endpoint, and recording it. Nothing here judges."""
