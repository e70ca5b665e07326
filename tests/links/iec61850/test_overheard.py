"""The decoder alone, on messages that are put together here from the standards' layouts."""

import random
from dataclasses import replace

import pytest

from mtkit.base.errors import InputError
from mtkit.base.taps import Tap
from mtkit.links.captures.points import Expected, new_decoder
from mtkit.links.captures.streams import Connection
from mtkit.links.iec61850.scl import write_scl
from mtkit.links.interface import DataType, Kind, Place, Point

PLACE = Place(("ASG90001", "*G90001"), "AIGRO", "urcb01")
POWER = Point("power", Kind.AI, DataType.INT32, ("GROMMXU01.TotW.mag.i",), PLACE, 0.01)
REPLY = Point("reply", Kind.DI, DataType.BOOL, ("SUPGGIO03.Ind1.stVal",), PLACE)
CAPACITY = Point("capacity", Kind.AO, DataType.INT32, ("SUPGGIO03.AnOut1",), PLACE, 0.01)
MEMBERS = ["GROMMXU01$MX$TotW$mag$i", "SUPGGIO03$ST$Ind1$stVal"]
DATA_SET, URCB, BRCB = "ASG90001/LLN0$AIGRO", "LLN0$RP$urcb0101", "LLN0$BR$brcb01"
CHANGED, INTERROGATED = "0100000", "0000010"


def tlv(tag, *parts):
    body = b"".join(part.encode() if isinstance(part, str) else part for part in parts)
    return bytes([tag]) + (bytes([len(body)]) if len(body) < 128 else b"\x82" + len(body).to_bytes(2)) + body


def number(value, tag=0x85):
    return tlv(tag, value.to_bytes(4, signed=True))


def flag(value):
    return tlv(0x83, bytes([value]))


def bits(text):
    spare = -len(text) % 8
    return tlv(0x84, bytes([spare]), int(text + "0" * spare, 2).to_bytes((len(text) + spare) // 8))


def framed(message, size=1000):
    parts = [message[at : at + size] for at in range(0, len(message), size)]
    ends = [0] * (len(parts) - 1) + [0x80]
    return b"".join(
        b"\3\0" + (len(p) + 7).to_bytes(2) + b"\2\xf0" + bytes([e]) + p for p, e in zip(parts, ends, strict=True)
    )


def mms(pdu, size=1000):
    return framed(b"\1\0\1\0" + tlv(0x61, tlv(0x30, tlv(2, b"\3"), tlv(0xA0, pdu))), size)


def name(item):
    return tlv(0xA1, tlv(0x1A, "ASG90001"), tlv(0x1A, item))


def variables(tag, *items):
    return tlv(tag, *(tlv(0x30, tlv(0xA0, name(item))) for item in items))


def asked(request, answer):
    return [(True, mms(tlv(0xA0, number(7, 2), request))), (False, mms(tlv(0xA1, number(7, 2), answer)))]


def directory(members=MEMBERS):
    return asked(tlv(0xAC, name("LLN0$AIGRO")), tlv(0xAC, tlv(0x80, b"\0"), variables(0xA1, *members)))


def read(item, data):
    return asked(tlv(0xA4, tlv(0xA1, variables(0xA0, item))), tlv(0xA4, tlv(0xA1, data)))


def write(item, data, answer=b"\x81\0"):
    return asked(tlv(0xA5, variables(0xA0, item), tlv(0xA0, data)), tlv(0xA5, answer))


def listed(items, after=None, *, more=False):
    request = tlv(0xA0, tlv(0x80, b"\0")), tlv(0xA1, tlv(0x81, "ASG90001")), tlv(0x82, after) if after else b""
    return asked(
        tlv(0xA1, *request), tlv(0xA1, tlv(0xA0, *(tlv(0x1A, each) for each in items)), tlv(0x81, bytes([more])))
    )


def subscribed(block=URCB):
    return [*directory(), *read(f"{block}$DatSet", tlv(0x8A, DATA_SET)), *write(f"{block}$RptEna", flag(True))]


def report(inclusion, *values, block=URCB, reason=None, references=(), segment=None, size=1000):
    options = "".join(str(int(bool(on))) for on in (0, 0, 0, reason, 1, references, 0, 0, 0, segment))
    results = [tlv(0x8A, f"ASG90001/{block}"), bits(options), tlv(0x8A, DATA_SET)]
    results += [number(segment[0], 0x86), flag(segment[1])] if segment else []
    results += [bits(inclusion), *(tlv(0x8A, f"ASG90001/{each}") for each in references), *values]
    results += [bits(reason)] * len(values) if reason else []
    return [(False, mms(tlv(0xA3, tlv(0xA0, tlv(0xA1, tlv(0x80, "RPT")), tlv(0xA0, *results))), size))]


def oper(value):
    return tlv(0xA2, tlv(0xA2, number(value)), tlv(0xA2, number(2), tlv(0x89)), number(1, 0x86), flag(False))


class Heard(Tap):
    """A turn is who speaks and the bytes (None for a hole), or a number of seconds that pass."""

    def __init__(self, turns, *, from_start=True, points=(POWER, REPLY, CAPACITY), **more):
        self.calls, self.kept = [], b""
        self.decoder = new_decoder("iec61850", Expected({"90001": points}, {"originator_category": 3}, **more), self)
        follower = self.decoder.follow(Connection(("127.0.0.2", 1), ("127.0.0.1", 102), from_start), self)
        for turn in turns:
            if not isinstance(turn, tuple):
                follower.now += turn
            elif turn[1] is None:
                follower.hole(turn[0])
            else:
                follower.data(*turn)
        follower.closed(None)

    def __getattr__(self, call):
        return lambda *arguments: self.calls.append((call, arguments))

    def sent(self, data):
        self.kept += data

    received = sent

    def of(self, call, at=-1):
        return [arguments[at] for each, arguments in self.calls if each == call]

    def values(self):
        return [update.values for update in self.of("updated")]


def test_a_report_is_read_however_tcp_and_cotp_cut_it():
    turns = [*subscribed(), *report("11", number(-12345), flag(True), size=20)]
    heard = Heard([(side, data[at : at + 1]) for side, data in turns for at in range(len(data))])

    assert heard.values() == [{"power": -123.45, "reply": True}]
    assert heard.kept == b"".join(data for _, data in turns)


def test_what_a_hole_or_the_start_cut_is_passed_over_and_other_rubbish_is_garbled():
    [(_, first)], second = report("10", number(100)), report("10", number(200))
    after_hole = Heard([*subscribed(), (False, first[:30]), (False, None), (False, first[40:]), *second])
    begun_late = Heard([(False, first[9:]), *subscribed(), *second], from_start=False)
    rubbish = Heard([*subscribed(), (False, first[9:]), *second])

    assert after_hole.values() == begun_late.values() == rubbish.values() == [{"power": 2}]
    assert [len(each.of("garbled")) for each in (after_hole, begun_late, rubbish)] == [0, 0, 1]


def test_segments_are_one_update_and_none_without_the_first():
    first, last = report("10", number(100), segment=(0, True)), report("01", flag(True), segment=(1, False))

    assert Heard([*subscribed(), *last, *first, *last, *first, (False, None), *last]).values() == [
        {"power": 1, "reply": True}
    ]


def test_data_references_stand_in_for_the_members():
    turns = report("10", number(100), references=MEMBERS[:1]) + report("01", flag(True), references=MEMBERS[1:])

    assert Heard(turns, from_start=False).values() == [{"power": 1}, {"reply": True}]


@pytest.mark.parametrize("reasons", [(CHANGED, INTERROGATED, CHANGED), (None, None, None)])
def test_only_the_answer_to_an_interrogation_is_asked(reasons):
    request, answer = write(f"{URCB}$GI", flag(True))
    reports = [report("11", number(1), flag(False), reason=reason)[0] for reason in reasons]

    heard = Heard([*subscribed(), reports[0], request, reports[1], answer, reports[2]])

    assert [update.asked for update in heard.of("updated")] == [False, True, False]


def test_a_buffer_is_replayed_until_a_pause_or_a_command():
    reply = report("01", flag(True), block=BRCB)
    for ending in ([2], write("SUPGGIO03$CO$AnOut1$Oper", oper(1))):
        heard = Heard([*subscribed(BRCB), *reply, 0.5, *reply, *ending, *reply])
        assert [update.replayed for update in heard.of("updated")] == [True, True, False]


def test_a_whole_object_is_read_only_where_one_part_can_be_its_value():
    def whole(*values):
        member = tlv(0xA2, *(tlv(0xA2, number(each)) for each in values), bits("01" + "0" * 11), tlv(0x91, bytes(8)))
        return Heard(
            [
                *listed(["GROMMXU01", "GROMMXU01$MX", "GROMMXU01$MX$TotW$q", MEMBERS[0]]),
                *directory(["GROMMXU01$MX$TotW"]),
                *report("1", member),
            ]
        )

    assert [(each.values, each.invalid) for each in whole(500).of("updated")] == [({"power": 5}, ["power"])]
    assert whole(400, 500).values() == []  # instMag and mag
    assert [cause.code for cause in whole(400, 500).of("blocked")] == ["undescribed"]


def test_what_is_recorded_of_a_described_object_lets_a_later_capture_be_read():
    def structure(**parts):
        return tlv(0xA2, tlv(0xA1, *(tlv(0x30, tlv(0x80, key), tlv(0xA1, part)) for key, part in parts.items())))

    item, analogue = "GROMMXU01$MX$TotW", structure(i=tlv(0x85, b"\x20"))
    described = asked(tlv(0xA6, tlv(0xA0, name(item))), tlv(0xA6, tlv(0xA2, structure(instMag=analogue, mag=analogue))))
    both = report("1", tlv(0xA2, tlv(0xA2, number(400)), tlv(0xA2, number(500))))
    first = Heard([*described, *directory([item]), *both])
    later = Heard(both, from_start=False, earlier={"90001": first.of("attached")[-1]})

    assert first.values() == later.values() == [{"power": 5}]


def test_a_point_is_absent_only_from_a_list_that_the_capture_has_whole():
    first, rest = ["GROMMXU01", "GROMMXU01$MX"], [MEMBERS[0]]
    pages, then = [listed(first, more=True), listed(rest, first[-1])], [*directory(rest), *report("1", number(1))]

    assert set(Heard(pages[0] + pages[1] + then).of("attached")[-1].flawed) == {"reply", "capacity"}
    assert Heard(pages[1] + then).of("attached")[-1].flawed == {}


def test_triggers_that_the_client_set_are_not_held_against_the_endpoint():
    shown = [*read(f"{URCB}$TrgOps", bits("000001")), *read(f"{URCB}$IntgPd", number(0, 0x86))]
    own, set_by_client = (
        Heard([*shown, *more, *subscribed(), *report("10", number(1))])
        for more in ([], write(f"{URCB}$TrgOps", bits("000000")))
    )

    assert own.of("attached")[-1].sources[0]["triggers"] == ["general_interrogation"]
    assert "triggers" not in set_by_client.of("attached")[-1].sources[0]


def test_a_cid_file_gives_the_members_unless_it_is_of_another_model(tmp_path):
    cid, turns = tmp_path / "a.cid", report("100", number(700))
    cid.write_bytes(write_scl([POWER, REPLY], select_first=False))

    assert Heard(turns, from_start=False, cid=cid).values() == [{"power": 7}]
    assert [each.code for each in Heard(turns * 2, from_start=False).of("blocked")] == ["no_members"]
    assert [each.code for each in Heard(report("10", number(7)), cid=cid).of("blocked")] == ["outdated"]
    cid.write_bytes(cid.read_bytes().replace(b"INT32", b"INT33"))
    with pytest.raises(InputError, match="INT33"):
        Heard([], cid=cid)


def test_controls_have_their_answers_and_read_backs():
    control = "SUPGGIO03$CO$AnOut1"
    error = tlv(0xA2, tlv(0x8A, f"ASG90001/{control}$Oper"), number(1), tlv(0xA2), number(1, 0x86), number(9))
    names = tlv(0xA0, tlv(0x30, tlv(0xA0, tlv(0x80, "LastApplError"))), tlv(0x30, tlv(0xA0, name(f"{control}$Oper"))))
    turns = [
        *write(f"{control}$Oper", oper(100)),
        *read("SUPGGIO03$MX$AnOut1$mxVal$i", number(100)),
        *write(f"{control}$Oper", oper(200), tlv(0x80, b"\3")),
        *write(f"{control}$SBOw", oper(300)),
        *write(f"{control}$Oper", oper(300)),
        (False, mms(tlv(0xA3, tlv(0xA0, names, tlv(0xA0, error, oper(300)))))),
        write("SUPGGIO09$CO$AnOut1$Oper", oper(400))[0],
    ]

    heard = Heard(turns)

    writes = [(each.name, each.value) for each in heard.of("writing")]
    assert writes == [("capacity", 1), ("capacity", 2), ("capacity", 3), (None, 400)]
    assert heard.of("written", 1) == [True, False, False, None]
    assert heard.of("read_back") == [{"capacity": 1}]
    learned = heard.decoder.learned("90001")
    assert learned.tables == {"settings": {"originator_category": 2}}
    assert ["SUPGGIO09.AnOut1" in text.en for text in learned.undecided] == [True]


def test_a_name_is_learned_only_where_no_other_could_be_meant():
    def learned(*nodes):
        turns = directory([f"{node}$MX$TotW$mag$i" for node in nodes]) + report(
            "1" * len(nodes), *[number(1)] * len(nodes)
        )
        return Heard(turns, points=[replace(POWER, place=replace(PLACE, block="x"))]).decoder.learned("90001")

    assert learned("EMSMMXU1").tables == {"points": {"power": {"address": "EMSMMXU01.TotW.mag.i", "block": "urcb0101"}}}
    assert learned("EMSMMXU1", "PCSMMXU1").tables == {}
    assert "PCSMMXU1.TotW" in learned("EMSMMXU1", "PCSMMXU1").undecided[0].en


def connect(password):
    request = tlv(
        0x60,
        tlv(0xA1, tlv(6, b"\x28\xca\x22\2\3")),
        tlv(0xAC, tlv(0x80, password)),
        tlv(0xBE, tlv(0x28, tlv(2, b"\3"))),
    )
    data = tlv(0x31, tlv(0xA2, tlv(0x61, tlv(0x30, tlv(2, b"\1"), tlv(0xA0, request)))))
    return bytes([13, len(data) + 2, 0xC1, len(data)]) + data


def test_no_part_of_a_password_is_kept_wherever_a_hole_falls():
    assert Heard([(True, framed(connect("Z" * 9), 12))]).kept == framed(connect("*" * 9), 12)
    for wire in (framed(connect("Z" * 9)), framed(connect("Z" * 9), 12)):
        for at in range(len(wire)):
            assert b"ZZ" not in Heard([(True, wire[:at]), (True, None), (True, wire[at:])]).kept
            assert b"ZZ" not in Heard([(True, wire[at:])]).kept


def test_no_bytes_make_it_raise():
    chance = random.Random(61850)
    sound = [
        (True, framed(connect("x"))),
        *listed(["GROMMXU01", *MEMBERS]),
        *subscribed(BRCB),
        *report("10", number(1), block=BRCB, segment=(0, True), reason=CHANGED),
        *report("01", flag(True), block=BRCB, segment=(1, False), references=MEMBERS[1:]),
        *write("SUPGGIO03$CO$AnOut1$Oper", oper(1)),
        *read(MEMBERS[0], number(1)),
    ]
    understood = 0
    for _ in range(2500):
        turns = [(side, bytearray(data)) for side, data in sound]
        for _, data in chance.choices(turns, k=chance.randint(1, 4)):
            data[chance.randrange(len(data))] = chance.choice([0, 0x24, 0x80, 0xA2, 0xFF, chance.randrange(256)])
        heard = Heard([(side, bytes(data)) for side, data in turns])
        heard.decoder.learned("90001")
        understood += bool(heard.values())
    assert understood > 250
