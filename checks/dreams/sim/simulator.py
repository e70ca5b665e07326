"""The reference gateway or cloud system: one TCP port, a logger for each plant, and a panel for the steps on site."""

import asyncio
import os
import secrets
import ssl
from collections.abc import Callable
from functools import partial
from pathlib import Path
from urllib.parse import quote

import tomli_w

from mtkit.base.catalog import Wording
from mtkit.base.clock import Clock
from mtkit.base.text import Text
from mtkit.base.times import shown
from mtkit.links.dnp3.outstation.host import Host
from mtkit.links.http.client import send
from mtkit.links.http.security import client_tls
from mtkit.links.tcp import free_port
from mtkit.sim import panel
from mtkit.suite.contract import InputFile
from mtkit.suite.installed import LoadedSite
from mtkit.suite.simulator import Scenario, Simulation, Simulator

from .. import address_lookup as lookup
from ..master.connection import PROTOCOL
from ..readings import reference
from ..site import TRIGGER_PAIRS, DreamsSite, Kind
from ..traffic.point_table import PointTable
from .logger import Logger
from .plant import Plant

say = Wording(__file__)

_RATED_KW, _INVERTERS = 500, 30
_OFFLINE_HOURS = 3  # so that there is a backlog of more than one fragment
_BOOT_S = 20
_DIMMED = 0.5
_OTHER_MASTER = 100
_TRIGGER_PATH = "/{plant}/{action}"
_TRIGGERS = [name for pair in TRIGGER_PAIRS.values() for name in pair]
_DEMO_TOKEN = "MTKIT_DEMO_TOKEN"
_LOOK_UP_S = 5


class DreamsSimulator(Simulator[DreamsSite]):
    products = tuple(Kind)
    protocols = (PROTOCOL,)

    def demo_site(self, product: str, protocol: str) -> DreamsSite:
        tested = {"address": 4, "kind": product, "controllable": True, "name": "範例一廠", "meter_no": "00000000001"}
        tested |= {"rated_kw": _RATED_KW, "on_request": ["buffer", "out-of-range"], "offline_hours": 260}
        tested |= {"inverters": _INVERTERS} if product == Kind.RENEWABLE else {}
        second = {"address": 5, "kind": product, "name": "範例二廠", "meter_no": "00000000002"}
        head = {"suite": "dreams", "company": "範例能源股份有限公司", "with_scans": False}
        return DreamsSite.model_validate(head | {"endpoint": {"host": "127.0.0.1"}, "plant": [tested, second]})

    def products_of(self, site: DreamsSite) -> set[str]:
        return {plant.kind for plant in site.plant}

    def simulation(self, loaded: LoadedSite[DreamsSite], scenario: Scenario, clock: Clock) -> Simulation:
        return System(loaded, scenario, clock)


class System(Simulation):
    def __init__(self, loaded: LoadedSite[DreamsSite], scenario: Scenario, clock: Clock) -> None:
        self._site, self._scenario, self._clock, self._faults = loaded.site, scenario, clock, scenario.faults
        self._subjects = [subject for subject in loaded.subjects if subject.profile]
        self._server = Host(clock)
        self._port = 0 if scenario.any_port else self._site.endpoint.port
        self._lookup = self._site.lookup
        served = self._lookup.certificate if lookup.is_served(self._site) else None
        self._trust = _trusting_only(loaded.folder / served) if served else None
        if scenario.any_port and lookup.is_served(self._site):  # the checker is in this process
            os.environ.setdefault(_DEMO_TOKEN, secrets.token_urlsafe())
            self._lookup = self._lookup.model_copy(update={"port": free_port(), "token_env": _DEMO_TOKEN})
        self._loggers: dict[int, Logger] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._panel: panel.Panel | None = None
        self._listening = False

    async def start(self) -> None:
        master = _OTHER_MASTER if "wrong-master" in self._faults else self._site.endpoint.master_address
        for subject in self._subjects[: 1 if "one-plant-only" in self._faults else None]:
            assert subject.profile is not None
            own = self._site.plant_of(subject.id)
            plant = Plant(own.kind, own.rated_kw or _RATED_KW, self._clock.now(), self._scenario.replay)
            table, inverters = PointTable(subject.profile), own.inverters or _INVERTERS
            logger = Logger((own.address, master), table, plant, inverters, self._faults, self._clock)
            logger.begin(own.offline_hours or _OFFLINE_HOURS)
            self._loggers[own.address] = logger
        for address, logger in self._loggers.items():
            logger.neighbours = [other for other in self._loggers.values() if other is not logger]
            self._server.plug(address, logger.device)
        self._listen()
        self._panel = panel.Panel(self._buttons(), self._panel_port())
        self._tasks = [asyncio.create_task(self._run()), asyncio.create_task(self._look_up())]

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._server.stop()
        if self._panel is not None:
            self._panel.close()

    def describe(self) -> list[Text]:
        lines = "\n".join(f'{name} = {{ url = "{self._trigger_url}" }}' for name in _TRIGGERS)
        serving = say("serving", host=self._scenario.bind, port=self._port, master=self._site.endpoint.master_address)
        return [serving, *(subject.label for subject in self._subjects), say("triggers", lines=lines)]

    def site_text(self) -> str:
        site = self._site.model_copy(update={"lookup": self._lookup}).model_dump(mode="json", exclude_defaults=True)
        site["endpoint"] |= {"host": self._scenario.bind, "port": self._port}
        site["triggers"] = {name: {"url": self._trigger_url} for name in _TRIGGERS}
        return tomli_w.dumps(site)

    def write_inputs(self, folder: Path) -> list[InputFile]:
        files = []
        for address in (plant.address for plant in self._site.test_plants if plant.address in self._loggers):
            rows = [
                f"{shown(time)},{each['power']:.2f},{each['voltage_ab'] * 1000:.1f},{each['current_a']:.1f}"
                for time, each in self._loggers[address].readings
            ]
            files.append(InputFile(reference.INPUT, str(address), folder / f"reference-{address}.csv"))
            files[-1].path.write_text("\n".join(["time,power (kW),voltage A (V),current A (A)", *rows, ""]), "utf-8")
        return files

    async def _run(self) -> None:
        while True:
            await asyncio.sleep(1 - self._clock.now() % 1 or 1)
            now = round(self._clock.now(), 3)
            with self._server.changing():
                for logger in self._loggers.values():
                    logger.tick(now, has_master=self._server.has_master)

    async def _look_up(self) -> None:
        """A cloud system asks for its plants' addresses. This one knows them, and only asks where it has a token."""
        token, host = os.environ.get(self._lookup.token_env), self._site.loopback_host()
        scheme = "https" if self._trust else "http"
        for meter_no in dict.fromkeys(plant.meter_no for plant in self._site.plant if plant.meter_no and token):
            url = f"{scheme}://{host}:{self._lookup.port}{lookup.PATH}{quote(meter_no)}?token={quote(token or '')}"
            while (
                not self._server.has_master
                or (await asyncio.to_thread(send, "GET", url, {}, b"", _LOOK_UP_S, self._trust)).trouble
            ):
                await asyncio.sleep(_LOOK_UP_S)

    def _buttons(self) -> dict[str, Callable[[], None]]:
        buttons: dict[str, Callable[[], None]] = {}
        for address, logger in self._loggers.items():
            actions: dict[str, Callable[[], None]] = {
                "output_change": partial(setattr, logger.plant, "dimming", _DIMMED),
                "output_back": partial(setattr, logger.plant, "dimming", 1),
                "system_off": self._system_off,
                "system_on": partial(self._boot, self._system_on),
                "logger_off": partial(self._logger_off, address),
                "logger_on": partial(self._boot, partial(self._logger_on, address)),
            }
            buttons |= {_TRIGGER_PATH.format(plant=address, action=name): action for name, action in actions.items()}
        return buttons

    def _boot(self, action: Callable[[], None]) -> None:
        async def boot() -> None:
            await asyncio.sleep(_BOOT_S)
            with self._server.changing():
                action()

        self._tasks.append(asyncio.create_task(boot()))

    def _listen(self) -> None:
        if not self._listening:
            self._port, self._listening = self._server.start(self._scenario.bind, self._port), True

    def _system_off(self) -> None:
        for logger in self._loggers.values():
            logger.powered = False
        if "answers-while-down" not in self._faults:
            self._server.stop()
            self._listening = False

    def _system_on(self) -> None:
        for logger in self._loggers.values():
            logger.power_up(with_record="no-record-after-restart" not in self._faults)
        self._listen()

    def _logger_off(self, address: int) -> None:
        self._loggers[address].powered = False
        if "answers-for-dead-logger" not in self._faults:
            for silent in self._loggers if "logger-takes-all" in self._faults else [address]:
                self._server.plug(silent, None)

    def _logger_on(self, address: int) -> None:
        self._loggers[address].power_up(with_record="no-record-after-logger" not in self._faults)
        for each, logger in self._loggers.items():
            if logger.powered:
                self._server.plug(each, logger.device)

    @property
    def _trigger_url(self) -> str:
        assert self._panel is not None
        return self._panel.url + _TRIGGER_PATH

    def _panel_port(self) -> int:
        urls = (trigger.url for trigger in self._site.triggers.by_name().values())
        return 0 if self._scenario.any_port else panel.port_named_by(urls, _TRIGGER_PATH)


def _trusting_only(certificate: Path) -> ssl.SSLContext:
    """Whoever signed it, and whatever name it has: the simulator calls by a loopback address."""
    context = client_tls(certificate, None)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.check_hostname = False
    return context
