"""What a suite that judges files adds."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtkit.site.model import S
from mtkit.suite.contract import InputFile, Suite
from mtkit.suite.installed import LoadedSite


@dataclass(frozen=True)
class FileRun:
    """Files to judge, each with what was read from it."""

    loaded: LoadedSite[Any]
    contents: Sequence[tuple[InputFile, Mapping[str, Any]]]


class FileSuite(Suite[S]):
    @abstractmethod
    def sample_files(self, folder: Path, faults: frozenset[str]) -> FileRun:
        """For the demo: it writes made-up files into the folder, and reads them."""
