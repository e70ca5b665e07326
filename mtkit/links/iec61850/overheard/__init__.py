"""Reading someone else's IEC 61850 session out of a capture."""

from mtkit.links.iec61850.overheard.decoder import new_decoder

__all__ = ["new_decoder"]
