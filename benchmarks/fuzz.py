"""Fuzzes mtkit's own parsers with atheris, one at a time. Any exception but an InputError is a find.

pip install atheris
python benchmarks/fuzz.py [--seconds 45] [--finds DIR] [TARGET ...]
"""

import argparse
import asyncio
import io
import random
import re
import shutil
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import atheris
import tomli_w

from mtkit.record.ledger import Ledger

with atheris.instrument_imports(include=["mtkit"]), redirect_stderr(io.StringIO()):
    from mtkit.base.clock import Clock
    from mtkit.base.errors import InputError
    from mtkit.base.text import Language, Text
    from mtkit.base.times import parse_duration
    from mtkit.checks.demand_controller import capture, layout, samples
    from mtkit.checks.platform.edreg import api, contract, openapi
    from mtkit.checks.platform.suite import SUITE
    from mtkit.judge import results
    from mtkit.judge.verdicts import judge_folder
    from mtkit.links.captures import packets
    from mtkit.links.captures.files import in_order
    from mtkit.links.dnp3.app import codec
    from mtkit.links.http.messages import Request
    from mtkit.links.iec61850.survey import survey_file
    from mtkit.record.entries import Options
    from mtkit.record.folder import RunFolder
    from mtkit.record.journal import JournalReader
    from mtkit.record.manifest import Manifest
    from mtkit.report.junit import junit_xml
    from mtkit.runner.learned import write_learned
    from mtkit.runner.live import live_suite, make_plan
    from mtkit.runner.onlooker import Hints, overhear
    from mtkit.runner.opening import start_journal
    from mtkit.runner.operator import Expects, Question
    from mtkit.runner.plan import select
    from mtkit.runner.runner import Runner
    from mtkit.sim.demo import run_demo
    from mtkit.suite.installed import find_suite, load_site
    from mtkit.suite.simulator import Scenario
    from mtkit.tables.series.log import read_log
    from mtkit.tables.series.meter import read_energy

sys.path.append(str(Path(__file__).resolve().parent.parent))
from tests.links.captures import wire

Target = tuple[Callable[[bytes], object], list[bytes]]  # the parser, and good inputs to start from

SLOW_S = 10
START = 1_773_108_437
TURN = b"\n--turn--\n"
VALUE = re.compile(rb""""[^"\n]*"|-?\d[\d.]*|true|false|null""")
ODD_VALUES = (
    *(b"0", b"-1", b"1e308", b"1e-320", b"9" * 30, b"9" * 5000, b"nan", b"inf", b"NaN", b"true", b"null", b"[]", b"{}"),
    *(b"[[1]]", b"2026-03-10", b'""', b'"{"', b'"{bid}"', b'"%"', rb'"\u0000"', rb'"\ud800"', b'"0001-01-01T00:00Z"'),
)
SITE = """\
trader = { name = "範例", id = "12345678" }
vpn.pings = 20
triggers.service_start = { url = "http://127.0.0.1:9/{bid}" }
[endpoint]
host = "127.0.0.1"
protocol = "iec61850"
[[bid]]
code = 90001
product = "edreg"
resource = 1
capacity_mw = 1.5
meter_classes = [0.5, 0.3, 0.3]
"""
PROFILE = """\
names.own = ["a", "b"]
groups.bid.device = "X{own}"
settings.reply_s.value = 3
signals."bid.power" = { scale = 0.1, type = "float", address = "GGIO1.AnIn{slot}.mag.f" }
"""
TABLES = (
    "時間,kWh\n2026-03-10 00:15,1.5\n2026-03-10 00:30,2\n2026-03-10 00:45,2\n",
    '日期,00:15,00:30,00:45,24:00\n115/03/10,1,2,"1,300",4\n',
    "date;time;P (MW);SOC %\n10.3.2026;上午 10:00:01;1,5;50\n10.3.2026;上午 10:00:02;-1,5;51\n",
    "<table><tr><th>日期<th>時間<th>kWh<tr><td rowspan=2>115/03/10<td>00:15<td>1<tr><td>00:30<td colspan=2>2</table>",
    "time\tkW\n1773108437\t1e3\n1773108438\t(2)\n",
    '{"a": [{"time": "2026-03-10T00:15:00+08:00", "kWh": 1}, {"time": "2026-03-10T00:30:00Z", "kWh": null}]}',
)
SCL = """<?xml version="1.0" encoding="UTF-8"?><SCL><ConnectedAP><Address><P type="IP">127.0.0.1</P></Address>
</ConnectedAP><IED name="A"><LDevice inst="1"><LN lnClass="GGIO" inst="1"><DOI name="IntIn1"><DAI name="stVal">
<Val>12</Val></DAI></DOI></LN></LDevice></IED></SCL>"""
REQUESTS = (
    'POST\n/as/api/callback/register/ere\n\n{"qseId": 12345678, "groupId": 90001, "to": "http://127.0.0.1:9"}',
    'POST\n/as/x\n\n{"qseId":12345678,"groupId":90001,"timestamp":"2026-03-10T10:00+08:00","event":{"genStop":1}}',
    'POST\n/edreg/v1/callbacks\n\n{"bidCode": 90001, "url": "http://127.0.0.1:9/a?token=b"}',
    "GET\n/edreg/v1/bids/90001/schedule\ndate=2026-03-10\n",
    'POST\n/edreg/v1/replies\n\n{"bidCode":90001,"commandId":"1","capacity":1,"startTime":"2026-03-10T10:00+08:00"}',
)


def saved(data: bytes | str, name: str = "input") -> Path:
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return Path(name)


def short_run() -> RunFolder:
    site = SUITE.simulator().demo_site("supplemental", "iec61850")
    return run_demo(SUITE, site, Scenario(), Options(only=("3.1",)), Path("run"))


def tables() -> Target:
    def parse(data: bytes) -> None:
        with suppress(InputError):
            read_energy(saved(data))
        read_log(saved(data))

    return parse, [text.encode() for text in TABLES]


def site() -> Target:
    return lambda data: make_plan(load_site(saved(data)), Options()), [SITE.encode()]


def profile() -> Target:
    site_file = saved(f'{SITE}profile = "input"', "site.toml")
    return lambda data: saved(data) and make_plan(load_site(site_file), Options()), [PROFILE.encode()]


def api_contract() -> Target:
    def parse(data: bytes) -> None:
        openapi.OpenApi(contract.load_contract(saved(data)), Language.EN).document("http://127.0.0.1")

    return parse, [part.encode() for part in contract.BUNDLED.read_text(encoding="utf-8").split("\n\n")]


def scl() -> Target:
    return lambda data: survey_file(saved(data)), [SCL.encode()]


def dnp3() -> Target:
    return codec.decode, [bytes.fromhex(each) for each in ("1e0100000001e8030000", "02032801000500810100", "00f017")]


def journal() -> Target:
    folder = short_run()

    def parse(data: bytes) -> None:
        folder.journal.write_bytes(data)
        results.to_bytes(judge_folder(folder), Language.EN)

    return parse, [folder.journal.read_bytes()]


def outputs() -> Target:
    def parse(data: bytes) -> None:
        if manifest := Manifest.parse(data):
            manifest.to_bytes()
        if stored := results.from_json(data):
            results.to_bytes(*stored)
            junit_xml(*stored)

    folder = short_run()
    return parse, [results.to_bytes(judge_folder(folder), Language.EN), Manifest(folder.hashes()).to_bytes()]


def requests() -> Target:
    plan, folder, clock = make_plan(load_site(saved(SITE)), Options()), RunFolder(Path("run")), Clock()
    platform = api.PlatformApi(
        Runner(plan, folder, start_journal(folder, plan, clock), clock, Ledger("fuzz", folder.path))
    )
    platform._callers = {"127.0.0.1"}
    platform.commands[90001].append({"command_id": "1", "capacity": 1, "start": 0, "end": 300})
    headers, loop = {"authorization": f"Bearer {platform._token}"}, asyncio.new_event_loop()

    def parse(data: bytes) -> None:
        *head, body = (data.split(b"\n", 3) + [b""] * 3)[:4]
        method, path, query = (part.decode(errors="replace") for part in head)
        loop.run_until_complete(
            platform._handle(Request(method, path, dict(parse_qsl(query)), headers, body, None, "127.0.0.1"))
        )

    return parse, [request.encode() for request in REQUESTS]


def answers() -> Target:
    def parse(data: bytes) -> None:
        typed = data.decode(errors="replace")
        for expects in Expects:
            with suppress(InputError):
                Question(Text.plain("?"), expects).parse(typed)
        parse_duration(typed)

    return parse, [typed.encode() for typed in ("是", "-1,234.5", "115/3/10 10:07:17", "1h30m")]


def controller() -> Target:
    frames = layout.Layout(layout.controller_profile())
    sample = samples.sample_capture(frames, frozenset())
    whole = bytes.fromhex(capture.read_capture(saved(sample), frames, None, "")["hex"])
    return lambda data: capture.read_capture(saved(data), frames, None, ""), [sample[:1000].encode(), whole[:600]]


def overheard(site_file: Path, data: bytes) -> None:
    """As `mtkit capture --learn` does, up to the verdicts."""
    shutil.rmtree("heard", ignore_errors=True)
    plan, folder = capture_plan(site_file), RunFolder.create(Path("heard"), "", 0)
    learn = partial(write_learned, folder.path / "learned.toml", language=Language.EN)
    overhear(plan, folder, in_order([saved(data)]), live_suite(plan.loaded).onlooker, Hints(), str, learn)
    judge_folder(folder)


@cache
def capture_plan(site_file: Path) -> Any:
    return select(load_site(site_file), Options(captured=True))


def framed(data: bytes, client: tuple[str, int], server: tuple[str, int]) -> bytes:
    """A sound capture of any bytes, so that what is changed reaches the decoder. A turn begins with who speaks."""
    turns = [(turn[:1] != b"<", turn[1:]) for turn in data.split(TURN)]
    return wire.pcap((START + n / 4, each) for n, each in enumerate(wire.conversation(turns, client, server)))


def decoder(suite_name: str, product: str, protocol: str, only: tuple[str, ...]) -> Target:
    """Starts from the demo's own session."""
    suite = find_suite(suite_name)
    site = suite.simulator().demo_site(product, protocol)
    folder = run_demo(suite, site, Scenario(), Options(only=only), Path("run"))
    site_file = saved(tomli_w.dumps(JournalReader(folder.journal).head.site), "site.toml")
    server = ("127.0.0.1", int(capture_plan(site_file).loaded.site.address().rpartition(":")[2]))
    segments = (packets.decoded(frame) for frame in in_order([folder.capture(protocol)])[0])
    turns = [(b"<" if each.source[1] == server[1] else b">") + each.data for each in segments if each and each.length]
    return lambda data: overheard(site_file, framed(data, wire.CLIENT, server)), [TURN.join(turns)[:32768]]


def capture_iec61850() -> Target:
    return decoder("platform", "supplemental", "iec61850", ("3.1",))


def capture_dnp3() -> Target:
    return decoder("platform", "supplemental", "dnp3", ("3.1",))


def capture_dreams() -> Target:
    return decoder("dreams", "renewable", "dnp3", ("3-1",))


def http_turns() -> bytes:
    slots = ",".join(f'{{"timestamp":"2026-03-10T0{hour}:00:00+08:00","genValue":0.5}}' for hour in range(3))
    ids, turns = '"qseId":12345678,"groupId":90001', []
    for path, fields in (
        ("/as/api/callback/register/ere", ',"url":"http://127.0.0.1:9000"'),
        ("/plan?day=20260310", ""),
        ("/action/charge/ere", ',"genValue":0.1,"holdTime":5'),
        ("/as/api/reply/ere", ',"timestamp":"2026-03-10T10:07:20+08:00","event":{"genStart":1}'),
    ):
        body, data = f"{{{ids}{fields}}}", f',"data":[{slots}]' * path.startswith("/plan")
        turns.append(f">POST {path} HTTP/1.1\r\nHost: a\r\nContent-Length: {len(body) + 9}\r\n\r\n{body}" + "\n" * 20)
        turns.append(f'<HTTP/1.1 200 OK\r\nContent-Length: {len(data) + 20}\r\n\r\n{{"status":0{data}}}' + "\n" * 20)
    return TURN.join(turn.encode() for turn in turns)


def capture_api() -> Target:
    site_file, server = saved(SITE, "site.toml"), ("127.0.0.1", 9000)
    return lambda data: overheard(site_file, framed(data, ("127.0.0.1", 40000), server)), [http_turns()]


def capture_files() -> Target:
    site_file = saved(SITE, "site.toml")
    turns = [(turn[:1] == b">", turn[1:]) for turn in http_turns().split(TURN)[:2]]
    timed = [(START, each) for each in wire.conversation(turns, ("127.0.0.1", 40000), ("127.0.0.1", 9000))]
    seeds = [form(timed, framing) for form in (wire.pcap, wire.pcapng) for framing in wire.FRAMINGS]
    return partial(overheard, site_file), seeds


TARGETS = {
    target.__name__: target
    for target in (
        *(tables, site, profile, api_contract, scl, dnp3, journal, outputs, requests, answers, controller),
        *(capture_files, capture_iec61850, capture_dnp3, capture_dreams, capture_api),
    )
}


def mutated(data: bytes, max_size: int, seed: int) -> bytes:
    """Half of the time one whole value is replaced: random bytes seldom get past the syntax of TOML or JSON."""
    choose, values = random.Random(seed).choice, list(VALUE.finditer(data))
    if seed % 2 or not values:
        return bytes(atheris.Mutate(data, max_size))
    value = choose(values)
    return (data[: value.start()] + choose(ODD_VALUES) + data[value.end() :])[:max_size]


def fuzz(name: str, seconds: int, finds: Path) -> None:
    """Keeps the first input for each place that raises, and goes on. Does not return."""
    with atheris.instrument_imports(include=["mtkit"]), redirect_stderr(io.StringIO()):  # a decoder is imported on use
        parse, seeds = TARGETS[name]()
        if name.startswith("capture"):
            parse(seeds[0])  # which also shows that the seed holds a session
    Path("corpus").mkdir()
    for number, seed in enumerate(seeds):
        saved(seed, f"corpus/{number}")

    def attempt(data: bytes) -> None:
        try:
            parse(data)
        except InputError:
            pass
        except Exception as error:
            frame = [each for each in traceback.extract_tb(error.__traceback__) if "site-pack" not in each.filename][-1]
            find = finds / f"{name}-{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
            if not find.exists():
                find.write_bytes(data)

    limits = [f"-max_total_time={seconds}", f"-timeout={SLOW_S}", f"-artifact_prefix={finds / name}-"]
    atheris.Setup(
        [name, "corpus", "-seed=1", "-len_control=100", "-print_final_stats=1", "-max_len=32768", *limits],
        attempt,
        custom_mutator=mutated,
    )
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=45, help="for each target")
    parser.add_argument("--finds", type=Path, help="where to keep the inputs that broke a parser")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)  # libFuzzer ends its process
    given = parser.parse_args()
    finds = (given.finds or Path(tempfile.mkdtemp(prefix="mtkit-finds-"))).resolve()
    finds.mkdir(parents=True, exist_ok=True)
    if given.here:
        fuzz(given.targets[0], given.seconds, finds)
    for name in given.targets or TARGETS:
        command = [sys.executable, __file__, name, "--here", f"--seconds={given.seconds}", f"--finds={finds}"]
        with tempfile.TemporaryDirectory() as scratch:
            log = subprocess.run(command, cwd=scratch, capture_output=True, encoding="utf-8", errors="replace").stderr
        if not (inputs := re.search(r"executed_units: (\d+)", log)):
            sys.exit(log)
        found = sorted(finds.glob(f"{name}-*"))
        print(f"{name:17}{int(inputs[1]):>11,} inputs, {len(found)} finds", *found, sep="\n  ", flush=True)
    sys.exit(any(finds.iterdir()))


if __name__ == "__main__":
    main()
