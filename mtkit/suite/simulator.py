"""What the engine asks of a suite's simulator."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic

from mtkit.base.clock import Clock
from mtkit.base.text import Text
from mtkit.record.entries import Options
from mtkit.site.model import S
from mtkit.suite.contract import InputFile
from mtkit.suite.installed import LoadedSite
from mtkit.tables.replay import Replay


@dataclass(frozen=True)
class Scenario:
    faults: frozenset[str] = frozenset()
    replay: Replay | None = None  # a power series to play instead of the made-up one
    bind: str = "127.0.0.1"
    any_port: bool = False  # take free ports instead of the site file's


class Simulation(ABC):
    """A running reference device. Its methods are called on the clock's event loop."""

    @abstractmethod
    async def start(self) -> None: ...

    @abstractmethod
    async def stop(self) -> None: ...

    @abstractmethod
    def describe(self) -> list[Text]:
        """Where it listens, for the user of `mtkit simulate`."""

    @abstractmethod
    def site_text(self) -> str:
        """A site file that reaches it, triggers included."""

    def write_inputs(self, folder: Path) -> list[InputFile]:
        """What other instruments would have recorded so far: reference readings, the AMI's file."""
        return []

    def loses_ping(self, sequence: int) -> bool:
        """Loopback loses nothing, so the demo discards these echoes itself."""
        return False


class Simulator(ABC, Generic[S]):
    products: Sequence[str]  # the first is the demo's default
    protocols: Sequence[str]  # likewise
    demo_options: Options = Options()

    @abstractmethod
    def demo_site(self, product: str, protocol: str) -> S: ...

    @abstractmethod
    def products_of(self, site: S) -> set[str]: ...

    @abstractmethod
    def simulation(self, loaded: LoadedSite[S], scenario: Scenario, clock: Clock) -> Simulation: ...
