"""How an input file was read, carried from its journal entry into the findings that rest on it."""

from mtkit.findings import Finding
from mtkit.journal import Entry
from mtkit.text import Text


def with_reading(finding: Finding, file: Entry) -> Finding:
    """The finding, saying how the file was read."""
    content = file["content"]
    notes, assumptions = ([*map(Text.from_json, content[key])] for key in ("notes", "assumptions"))
    return finding.adding(
        entries=[file.seq], details=[note for note in notes if note not in assumptions], assumptions=assumptions
    )
