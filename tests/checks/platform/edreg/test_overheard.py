"""Made-up captures of the API: the verdicts, what is kept, and what is learned."""

import gzip
import json
import random
import tomllib
from itertools import count

import pytest

from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.checks.platform.edreg.contract import load_contract, own_contract
from mtkit.checks.platform.edreg.table5_command import COMMAND
from mtkit.judge.verdicts import each_evidence, judge_folder
from mtkit.links.captures.files import in_order
from mtkit.record.entries import Options
from mtkit.record.folder import RunFolder
from mtkit.record.journal import JournalReader
from mtkit.runner.learned import write_learned
from mtkit.runner.onlooker import Hints, overhear
from mtkit.runner.plan import select
from mtkit.suite.installed import load_site
from tests.checks.platform.edreg.runs import API_CHECKS
from tests.commands.in_process import mtkit
from tests.links.captures import wire
from tests.support import START, finding, journal_of, verdicts, write_site

TRADER, PLATFORM, STRANGER = "127.0.0.1", "127.0.0.2", "127.0.0.3"
IDS, OK = {"qseId": 12345678, "groupId": 90001}, {"msg": "success", "status": 0}
NOW = "2026-03-10T10:07:30+08:00"
PORTS, NUMBERS = count(20_000), count()


def request(path, body, head="", method="POST"):
    data = json.dumps(body).encode()
    return f"{method} {path} HTTP/1.1\r\nHost: a\r\n{head}Content-Length: {len(data)}\r\n\r\n".encode() + data


def answer(body=OK, status=200):
    data = gzip.compress(json.dumps(body).encode())
    return f"HTTP/1.1 {status} -\r\nContent-Encoding: gzip\r\nContent-Length: {len(data)}\r\n\r\n".encode() + data


def connection(at, turns, client=TRADER, server=(PLATFORM, 8080)):
    packets = wire.conversation(turns, (client, next(PORTS)), server)
    return [(START + at + n / 10_000, packet) for n, packet in enumerate(packets)]


def call(at, path, body=(), answered=None, head="", client=TRADER):
    return connection(at, [(True, request(path, IDS | dict(body), head)), (False, answered or answer())], client)


def schedule(day, **slot):
    times = (f"2026-03-{day}T{n // 4:02}:{n % 4 * 15:02}:00+08:00" for n in range(96))
    return answer(OK | {"data": [{"timestamp": time, "genValue": 0.2, **slot} for time in times]})


def register(at=0, **keywords):
    return call(at, "/as/api/callback/register/ere", {"url": f"http://{TRADER}:9000"}, **keywords)


def command(at=10, answered=None, client=PLATFORM, host=TRADER, path="/action/charge/ere", **fields):
    body = IDS | (fields or {"genValue": -0.3, "holdTime": 5})
    turns = [(True, request(path, body)), (False, answered or answer({"status": 0, "timestamp": NOW}))]
    return connection(at, turns, client, (host, 9000))


def reply(at=12, event="genStart", path="/as/api/reply/ere", **keywords):
    return call(at, path, {"timestamp": NOW, "event": {event: 1}}, **keywords)


def today(at=60):
    return call(at, "/as/api/charge/current/ere", answered=schedule(10))


def overheard(tmp_path, *parts, **site):
    number = next(NUMBERS)
    (tmp_path / "api.pcap").write_bytes(
        wire.pcap(sorted((each for part in parts for each in part), key=lambda x: x[0]))
    )
    loaded = load_site(write_site(tmp_path, 102, "edreg", **site))
    plan = select(loaded, Options(only=tuple(API_CHECKS), captured=True))
    folder, files = RunFolder.create(tmp_path / f"run{number}", "", 0), in_order([tmp_path / "api.pcap"])
    return folder, overhear(plan, folder, files, loaded.suite.onlooker, Hints(), lambda _: None).learned()


def learned_api(tmp_path, *parts):
    path = tmp_path / f"learned{next(NUMBERS)}.toml"
    write_learned(path, overheard(tmp_path, *parts)[1], Language.EN)
    site = load_site(write_site(tmp_path, 102, "edreg", bid=f'profile = "{path.name}"')).site
    return load_contract(own_contract(site, tmp_path)), path.read_text(encoding="utf-8").replace("\n# ", " ")


def test_a_sound_session_on_one_connection_that_is_pipelined_and_split_anywhere(tmp_path):
    asked = request("/as/api/callback/register/ere", IDS | {"url": f"http://{TRADER}:9000"})
    asked += request("/as/api/charge/award/ere", IDS) + request("/as/api/charge/current/ere", IDS)
    answered = b"HTTP/1.1 100 Continue\r\n\r\n" + answer() + schedule(11) + schedule(10)
    turns = [
        (side, data[n : n + 7]) for side, data in ((True, asked), (False, answered)) for n in range(0, len(data), 7)
    ]
    folder, _ = overheard(
        tmp_path, connection(0, turns), command(), reply(), command(20, genValue=0), reply(21, "genStop")
    )
    results = judge_folder(folder)

    assert verdicts(results) == dict.fromkeys(API_CHECKS, "pass") | {"2.4": "inconclusive"}  # no reply has the capacity
    assert finding(results, "4.10").measured["delay_s"] == 2
    assert "2026-03-11. mtkit read 96 slots" in finding(results, "4.8").summary.en
    assert list(folder.path.rglob("*.pcap")) == []
    suite = load_site(tmp_path / "site.toml").suite
    (timeline,) = suite.figures(COMMAND, next(each_evidence(JournalReader(folder.journal), suite, {"90001"})))
    said = [(round(timeline.elapsed(each)), each.what.en) for each in timeline.events if "HTTP" not in each.what.en]
    assert said == [(0, "Commands -0.3 MW"), (2, "Replies: started"), (10, "Commands 0 MW"), (11, "Replies: stopped")]


def without(packets, index):
    return packets[:index] + packets[index + 1 :]


CASES = {
    "refused by status": ("4.7", "fail", [register(answered=answer({"msg": "no", "status": 3}))]),
    "refused by HTTP": ("4.7", "fail", [register(answered=answer({}, 401))]),
    "refused, then right": ("4.7", "pass", [register(answered=answer({}, 401)), register(1)]),
    "the platform's trouble": ("4.7", "inconclusive", [register(answered=answer({}, 503))]),
    "an answer of another form": ("4.7", "inconclusive", [register(answered=answer({"code": 9}))]),
    "a reworded success": ("4.7", "pass", [register(answered=answer({"msg": "OK", "status": 0}))]),
    "no answer": ("4.7", "inconclusive", [register()[:3]]),
    "taken in another form": ("4.9", "pass", [call(0, "/as/api/charge/current/ere", {"groupId": "90001"})]),
    "an unknown call": ("4.8", "inconclusive", [call(0, "/award", answered=answer({}, 404))]),
    "a stranger's call": ("4.7", "inconclusive", [register(client=STRANGER), today()]),
    "another bid code": ("4.9", "inconclusive", [register(), call(1, "/as/api/charge/current/ere", {"groupId": 7})]),
    "a refused command": ("2.4", "fail", [command(answered=answer({"status": 3}))]),
    "one of two refused": ("2.4", "fail", [command(answered=answer({}, 404)), command(40), reply(41)]),
    "another host's command": ("2.4", "inconclusive", [register(), command(answered=answer({}, 404), host=STRANGER)]),
    "an unknown command": ("2.4", "inconclusive", [command(answered=answer({}, 400), power=3)]),
    "the answer is in a hole": ("2.4", "inconclusive", [without(command(), 3), today()]),
    "silence": ("4.10", "fail", [register(), command(), today()]),
    "only an end": ("4.10", "fail", [command(), reply(event="genStop"), today()]),
    "a refused reply": ("4.10", "fail", [command(), reply(answered=answer({}, 400)), today()]),
    "the capture ends too soon": ("4.10", "inconclusive", [register(), command(), today(12)]),
    "calls are not captured": ("4.10", "inconclusive", [command(), command(60, genValue=0)]),
    "perhaps the reply": ("4.10", "inconclusive", [command(), reply(path="/ack"), today()]),
    "the reply is in a hole": ("4.10", "inconclusive", [register(), command(), without(reply(), 2), today()]),
    "begun in mid-connection": ("4.10", "pass", [command()[2:], reply()[2:]]),
}


@pytest.mark.parametrize(("check", "verdict", "parts"), CASES.values(), ids=CASES)
def test_verdict(tmp_path, check, verdict, parts):
    found = verdicts(judge_folder(overheard(tmp_path, *parts)[0]))

    assert found.pop(check) == verdict
    assert set(found.values()) <= {"pass", "inconclusive"}


def test_no_credential_reaches_the_run_or_the_learned_file(tmp_path):
    url = f"http://me:s3cr3t@{TRADER}:9000/plainsecret?k=s3cr3t&code=tiger"
    body = {"url": url, "password": "hunter", "x": "s3cr3t", "pin": 4711, "a1s3cr3t9": 1}
    head = "Authorization: Bearer swordfish\r\nCookie: id=s3cr3t\r\n"
    folder, learned = overheard(
        tmp_path,
        call(0, "/as/api/callback/register/ere?sig=s3cr3t", body, answer(OK | {"token": "s3cr3t", "pin": 4711}), head),
        call(1, "/as/api/charge/current/ere", body, answer({"msg": "bad swordfish", "status": 1}), head),
        call(2, "/s3cr3t/swordfish/plan", answered=schedule(10), head=head),
        command(
            path="/plainsecret/action/charge/ere?k=s3cr3t&code=tiger",
            genValue=0.1,
            holdTime=5,
            code="s3cr3t",
            key="hunter",
        ),
        command(30, answer({"status": 1, "msg": "s3cr3t"}), path="/plainsecret/action/charge/ere"),
    )
    said = write_learned(folder.path / "learned.toml", learned, Language.EN)
    kept = str(said) + "".join(path.read_text(encoding="utf-8") for path in folder.path.rglob("*.*"))

    assert [
        word for word in ("s3cr3t", "swordfish", "hunter", "tiger", "plainsecret", "= 4711", ":4711") if word in kept
    ] == []
    assert [entry["kind"] for entry in journal_of(folder.path)].count("call") == 3
    assert learned.tables["api"]["auth"] == {"scheme": "bearer"}


def test_guesses_become_observed_and_what_was_not_seen_stays_assumed(tmp_path):
    contract, text = learned_api(
        tmp_path,
        register(),
        call(1, "/as/api/charge/tomorrow", answered=schedule(11, soc=40, price=3.5)),
        command(),
        reply(path="/as/api/event"),
        command(20, genValue=0),
        reply(21, "genStop", "/as/api/event"),
    )
    bundled = load_contract(None)

    assert (contract.fetch_day_ahead.path, contract.fetch_day_ahead.assumed) == ("/as/api/charge/tomorrow", ())
    assert contract.fetch_day_ahead.response == OK | {
        "data": [{"timestamp": "{start}", "genValue": "{capacity}", "soc": 40}]
    }
    assert (contract.reply.path, contract.reply.request) == ("/as/api/event", bundled.reply.request)
    assert contract.command == bundled.command
    assert contract.fetch_today == bundled.fetch_today
    assert [message.edited() for message in contract.messages().values()] == [[]] * 5
    assert (contract.mw_per_unit, contract.assumed) == (1, ("date_format", "mw_per_unit"))
    assert "nothing was learned of fetch_today" in text
    assert "response.data.price" in text


@pytest.mark.parametrize(
    ("fields", "template", "unit"),
    [
        ({"p": 300}, {"p": "{capacity}"}, 0.001),
        ({"backwardPower": 0.3}, {"backwardPower": "{capacity}"}, 1),
        ({"kwValue": 3}, {"kwValue": "{capacity}"}, 0.001),
        ({"p": 5}, {"p": "{capacity}"}, 1),  # too large for the bid, and still no proof of kW
        ({"p": "0.3", "limit": 900}, {"p": "{capacity:text}"}, 1),
        ({"p": 0.3, "expires": "2026-03-10T10:20:00+08:00"}, {"p": "{capacity}"}, 1),  # it may act at once
        ({"p": 0.3, "startAt": "2026-03-10T10:20:00+08:00"}, {"p": "{capacity}", "startAt": "{start}"}, 1),
        ({"a": 0.3, "b": 0.5}, {"genValue": "{capacity}", "holdTime": "{minutes}"}, 1),  # as bundled
        ({"kw": 300, "action": "charge"}, {"genValue": "{capacity}", "holdTime": "{minutes}"}, 1),
    ],
)
def test_a_command_is_learned_no_further_than_it_shows(tmp_path, fields, template, unit):
    contract, _ = learned_api(tmp_path, register(), command(**fields))

    assert (contract.command.request, contract.mw_per_unit) == (
        {"qseId": "{trader}", "groupId": "{bid}"} | template,
        unit,
    )


def test_a_schedule_in_kw_does_not_make_an_unseen_command_a_thousand_times_as_large(tmp_path):
    contract, text = learned_api(tmp_path, call(1, "/plan", answered=schedule(10, genValue=300)))

    assert (contract.fetch_today.path, contract.mw_per_unit) == ("/plan", 1)
    assert "fetch_today seems to be in kW" in text


def test_the_learned_file_takes_the_place_of_the_present_profile(tmp_path):
    own = 'signals."bid.power" = { scale = 0.5, basis = "observed" }\n[api.reply]\npath = "/mine"'
    (tmp_path / "own.toml").write_text(own, encoding="utf-8")
    _, learned = overheard(tmp_path, call(1, "/plan", answered=schedule(10)), bid='profile = "own.toml"')
    write_learned(tmp_path / "new.toml", learned, Language.EN)
    loaded = load_site(write_site(tmp_path, 102, "edreg", bid='profile = "new.toml"'))
    contract, power = (
        load_contract(own_contract(loaded.site, tmp_path)),
        loaded.subjects[1].profile.signals["bid.power"],
    )

    assert (power.scale, power.basis) == (0.5, "user")
    assert (contract.fetch_today.path, contract.reply.path, contract.reply.edited()) == ("/plan", "/mine", ["path"])


def test_nothing_is_learned_from_a_refusal(tmp_path):
    _, learned = overheard(tmp_path, call(0, "/hook", {"url": f"http://{TRADER}:9000"}, answer({"code": 401})))

    assert "api" not in learned.tables
    assert any("POST /hook was not plainly accepted" in text.en for text in learned.undecided)


def test_the_site_files_own_contract_comes_first_and_two_learned_ones_must_agree(tmp_path):
    for name, unit in (("a", 0.001), ("b", 0.01), ("c", 0)):
        (tmp_path / f"{name}.toml").write_text(f"\n[api]\nmw_per_unit = {unit}", encoding="utf-8")
    second = '[[bid]]\ncode = 90002\nproduct = "edreg"\nresource = 2\ncapacity_mw = 1\nprofile = "b.toml"\n'

    def unit(more):
        site = load_site(write_site(tmp_path, 102, "edreg", bid='profile = "a.toml"', more=more)).site
        return load_contract(own_contract(site, tmp_path)).mw_per_unit

    assert (unit(""), unit(second + '[api]\nprofile = "b.toml"')) == (0.001, 0.01)
    with pytest.raises(InputError, match=r"a\.toml has another \[api\] table"):
        unit(second)
    with pytest.raises(InputError, match=r"c\.toml.*3.*api\.mw_per_unit"):
        unit('[api]\nprofile = "c.toml"')


def test_learn_never_writes_over_a_file_and_keeps_captured_text_as_text(tmp_path):
    overheard(tmp_path, call(0, "/hook", {"url": f"http://{TRADER}:9000"}, answer({"msg": "成功", 'a"\n[x]': 1})))
    first, second = (
        mtkit(
            "capture", "site.toml", "api.pcap", "--only", "4.7", "--learn", "new.toml", "--lang", "zh-TW", cwd=tmp_path
        )
        for _ in range(2)
    )
    text = (tmp_path / "new.toml").read_text(encoding="utf-8")

    assert (first.returncode, second.returncode) == (3, 2)
    assert tomllib.loads(text)["api"]["register_callback"]["response"] == {"msg": "成功"}
    assert "尚待您決定" in first.stderr
    assert "尚待您決定" in text
    assert len(list((tmp_path / "runs").iterdir())) == 1


def test_no_bytes_make_it_raise(tmp_path):
    chance = random.Random(18)
    odd = [
        None,
        True,
        -1,
        1e308,
        10**400,
        "",
        "{bid}",
        "\ud800",
        "http://[",
        [],
        [[1], 2],
        {"": {}},
        "0001-01-01T00:00Z",
        NOW,
    ]
    keys = [*IDS, "url", "genValue", "timestamp", "event", "genStart", "data", "status", "from", "id", "a.b"]
    paths = [each.path for each in load_contract(None).messages().values()] + ["/x", "/90001/%ff", "*"]

    def body():
        return IDS | {key: chance.choice([*odd, 1, [{"kw": 1, "t": NOW}] * 96]) for key in chance.sample(keys, 3)}

    def spoilt(data):
        at = chance.randrange(len(data))
        return data if chance.random() < 0.8 else data[:at] + chance.randbytes(2) + data[at + chance.randrange(9) :]

    for _ in range(12):
        parts = [register()]
        for at in range(1, 40):
            turns = [(True, spoilt(request(chance.choice(paths), body()))), (False, spoilt(answer(OK | body())))]
            parts.append(connection(at, turns, *chance.choice([(), (PLATFORM, (TRADER, 9000))])))
        folder, learned = overheard(tmp_path, *parts)
        write_learned(folder.path / "learned.toml", learned, Language.EN)

        assert "error" not in verdicts(judge_folder(folder)).values()
        overheard(tmp_path, register(), bid=f'profile = "{folder.path.name}/learned.toml"')
