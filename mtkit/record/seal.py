"""The PDF's checksum of itself, by which a PDF that travels alone shows that not a byte of it has changed.

It stands among the document's keywords, and is the SHA-256 of the file with zeros in its place.
"""

import hashlib
import re

_PREFIX = "mtkit-sha256-"
BLANK = _PREFIX + "0" * 64
_SEAL = re.compile(_PREFIX.encode() + b"[0-9a-f]{64}")


def sealed(pdf: bytes) -> bytes:
    """`pdf` has `BLANK` as a keyword. The seal is as long, so no offset moves."""
    return pdf.replace(BLANK.encode(), (_PREFIX + hashlib.sha256(pdf).hexdigest()).encode())


def has_seal(pdf: bytes) -> bool:
    return _SEAL.search(pdf) is not None


def seal_holds(pdf: bytes) -> bool:
    return any(sealed(pdf.replace(seal, BLANK.encode())) == pdf for seal in set(_SEAL.findall(pdf)))
