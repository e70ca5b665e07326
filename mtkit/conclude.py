"""Judging a run folder's journal, and writing the outputs beside it."""

from mtkit.folder import RunFolder
from mtkit.journal import JournalReader
from mtkit.judging import judge_journal
from mtkit.results import Results, to_json
from mtkit.text import Language


def judge_folder(folder: RunFolder) -> Results:
    return judge_journal(JournalReader(folder.journal))


def write_outputs(folder: RunFolder, results: Results, language: Language) -> None:
    """Results that these replace are kept under `earlier/`."""
    content = to_json(results, language).encode("utf-8", "replace")
    if folder.results.exists() and (earlier := folder.results.read_bytes()) != content:
        folder.keep("earlier", folder.results.name, earlier)
    folder.write(folder.results, content)
    folder.write_manifest()
