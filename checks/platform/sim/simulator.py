"""The reference trader: one server, with a plant, an uploader and an EMS for each bid code."""

import asyncio
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

import tomli_w

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock, post
from mtkit.base.text import Text
from mtkit.links.interface import Value
from mtkit.links.protocols import Served, new_server
from mtkit.record.entries import Options
from mtkit.sim import panel
from mtkit.suite.contract import InputFile
from mtkit.suite.installed import LoadedSite
from mtkit.suite.simulator import Scenario, Simulation, Simulator

from ...products import FIRST_TEST_BID, RESERVES, Product, Protocol
from ..edreg.table7_calls import CALLS
from ..replies.cues import FINISHED, SERVICE_END, SERVICE_START
from ..site import PlatformSite
from ..subjects import link_settings
from . import instruments
from .api_client import ApiClient
from .ems import Ems
from .plant import Plant
from .uploads import Uploader, served_points

say = Wording(__file__)

_REPLIES = (SERVICE_START, SERVICE_END, FINISHED)
_TRIGGER_PATH, _PROBE_PATH = "/{bid}/{reply}", "/{bid}"
_UPLOAD_DELAY_S = 0.2
_OUTAGE_AFTER_S, _OUTAGE_S = 1200, 150
_LOST_PING = 7
_SETTLE_S = 1  # at most: the loop may be stopping the server


class PlatformSimulator(Simulator[PlatformSite]):
    products = tuple(Product)
    protocols = tuple(Protocol)
    demo_options = Options(rehearse_order=True)

    def demo_site(self, product: str, protocol: str) -> PlatformSite:
        bid = {
            "code": FIRST_TEST_BID,
            "product": product,
            "resource": 1,
            "capacity_mw": 1 if product in RESERVES else 5,
        }
        trader = {"name": "範例能源股份有限公司", "id": "12345678"}
        endpoint = {"host": "127.0.0.1", "protocol": protocol}
        return PlatformSite.model_validate({"trader": trader, "endpoint": endpoint, "bid": [bid]})

    def products_of(self, site: PlatformSite) -> set[str]:
        return {bid.product for bid in site.bid}

    def simulation(self, loaded: LoadedSite[PlatformSite], scenario: Scenario, clock: Clock) -> Simulation:
        return Trader(loaded, scenario, clock)


class Trader(Simulation):
    def __init__(self, loaded: LoadedSite[PlatformSite], scenario: Scenario, clock: Clock) -> None:
        self._site, self._scenario, self._clock = loaded.site, scenario, clock
        self._subjects = [subject for subject in loaded.subjects if subject.points]
        points = {subject.id: served_points(subject.points, scenario.faults) for subject in self._subjects}
        served = Served(points, self._on_command, clock, link_settings(self._site, self._subjects), self._settle)
        self._server = new_server(self._site.endpoint.protocol, served)
        self._port = 0 if scenario.any_port else self._site.endpoint.tcp_port
        self._plants: dict[str, Plant] = {}
        self._ems: dict[str, Ems] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._panel: panel.Panel | None = None
        self._client = None
        self._triggers: tuple[str, ...] = _REPLIES
        if any(bid.product is Product.EDREG for bid in self._site.bid):
            self._client = ApiClient(loaded, scenario, clock, self._plants)
            self._triggers += tuple(CALLS)

    async def start(self) -> None:
        self._loop = asyncio.get_running_loop()
        faults = self._scenario.faults
        now = int(self._clock.now())
        uploaders = []
        for subject in self._subjects:
            assert subject.profile is not None
            bid = self._site.bid_of(subject.id)
            plant = self._plants[subject.id] = Plant(bid, now, self._scenario.replay)
            self._ems[subject.id] = Ems(subject.id, subject.profile, plant, self._server, faults, self._clock)
            self._ems[subject.id].begin()
            uploaders.append(Uploader(bid, subject.profile, plant, self._server, faults))
            uploaders[-1].begin(now, self._site.trader.id)
        buttons: dict[str, Callable[[], None]] = {
            _TRIGGER_PATH.format(bid=subject, reply=reply): partial(ems.press, reply)
            for subject, ems in self._ems.items()
            for reply in _REPLIES
        }
        if self._client is not None:
            buttons |= {_TRIGGER_PATH.format(bid=bid, reply=name): call for bid, name, call in self._client.start()}
        self._port = self._server.start(self._scenario.bind, self._port)
        displays = {_PROBE_PATH.format(bid=subject): ems.holdings for subject, ems in self._ems.items()}
        self._panel = panel.Panel(buttons, self._panel_port(), displays)
        self._tasks = [asyncio.create_task(self._upload(uploader, now)) for uploader in uploaders]
        if "dropped-link" in faults:
            self._tasks.append(asyncio.create_task(self._drop_link()))

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._server.stop()
        if self._client is not None:
            await self._client.stop()
        if self._panel is not None:
            self._panel.close()

    def describe(self) -> list[Text]:
        where = {"protocol": self._site.endpoint.protocol, "host": self._scenario.bind, "port": self._port}
        lines = "\n".join(f'{reply} = {{ url = "{self._url(_TRIGGER_PATH)}" }}' for reply in self._triggers)
        return [
            say("serving", **where),
            *(subject.label for subject in self._subjects),
            say("triggers", lines=lines, probe=self._url(_PROBE_PATH)),
        ]

    def site_text(self) -> str:
        site = self._site.model_dump(mode="json", exclude_defaults=True)
        site["endpoint"] |= {"host": self._scenario.bind, "port": self._port}
        site["triggers"] = {reply: {"url": self._url(_TRIGGER_PATH)} for reply in self._triggers}
        site |= {"probe": {"url": self._url(_PROBE_PATH)}} if self._site.probe else {}
        if self._client is not None:
            site["api"] = self._client.api.model_dump(mode="json", exclude_defaults=True)
        return tomli_w.dumps(site)

    def write_inputs(self, folder: Path) -> list[InputFile]:
        files = []
        for subject, plant in self._plants.items():
            plant.sample(int(self._clock.now()))
            ami, reference = (
                InputFile(name, subject, folder / f"{name}-{subject}.csv") for name in ("ami", "reference")
            )
            instruments.write_reference(plant, reference.path)
            files += [reference, ami] if instruments.write_ami(plant, ami.path) else [reference]
        return files

    def loses_ping(self, sequence: int) -> bool:
        return "lost-ping" in self._scenario.faults and sequence == _LOST_PING

    def _url(self, path: str) -> str:
        assert self._panel is not None
        return self._panel.url + path

    def _panel_port(self) -> int:
        urls = (trigger.url for trigger in self._site.triggers.by_name().values())
        probe = [self._site.probe.url] if self._site.probe else []
        named = panel.port_named_by(urls, _TRIGGER_PATH) or panel.port_named_by(probe, _PROBE_PATH)
        return 0 if self._scenario.any_port else named

    def _on_command(self, subject: str, name: str, value: Value) -> bool:
        return self._ems[subject].on_command(name, value)

    def _settle(self) -> None:
        taken = threading.Event()
        post(self._loop, taken.set)
        taken.wait(_SETTLE_S)

    async def _upload(self, uploader: Uploader, started: int) -> None:
        due = started - started % uploader.report_s
        while True:
            due += uploader.report_s
            await asyncio.sleep(due + _UPLOAD_DELAY_S - self._clock.now())
            uploader.report(due)

    async def _drop_link(self) -> None:
        await asyncio.sleep(_OUTAGE_AFTER_S)
        self._server.stop()
        await asyncio.sleep(_OUTAGE_S)
        self._server.start(self._scenario.bind, self._port)
