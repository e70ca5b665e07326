"""Bytes and hexadecimal text to frames."""

import calendar

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.demand_controller.capture import is_capture
from mtkit.checks.demand_controller.frames import Frame, decode, encode
from mtkit.checks.demand_controller.layout import Kind, Layout, controller_profile
from mtkit.checks.demand_controller.reports import alarms_in
from mtkit.site.profiles import Setting
from tests.checks.demand_controller.frames import SETTINGS, STATUS, daily, judge, monthly, outages, read, yearly

PROFILE = controller_profile()
LAYOUT = Layout(PROFILE)
EVERY_KIND = [
    STATUS,
    SETTINGS,
    b"F",
    b"m" + SETTINGS[1:],
    daily(),
    monthly(),
    yearly(),
    outages((26, 3, 9, 8, 7, 6, 1)),
]


def test_every_kind_of_frame_has_the_length_and_the_fields_of_the_source(tmp_path):
    capture = read(tmp_path, b"".join(EVERY_KIND))

    status, settings, _, written, *_, events = frames = capture.decoded.frames
    assert [frame.kind for frame in frames] == list(Kind)
    assert [frame.length for frame in frames[4:]] == [122, 3 + 12 * 31, 3 + 14 * 12, 2 + 7]
    assert list(status.head.values()) == [1000, 800, 1100, 1200, 300, 5, 9, 1]
    assert alarms_in(status) == ["stage_one", "system_fault"]
    assert (settings.head["pct_ratio"], settings.head["loads"], settings.rows[1]["capacity"]) == (1200, 2, 300)
    assert (written.head, written.rows) == (settings.head, settings.rows)
    assert capture.dailies[0].hours[14] == (500, 700, 30)
    day, month = capture.monthlies[0].days[9], capture.yearlies[0].months[2]
    assert (day.kwh, day.maxima) == (12_000, {"peak_time": (700, 10, 14, 30), "night": (600, 10, 23, 15)})
    assert (month.kwh, month.maxima) == (372_000, {"peak_time": (700, 1, 14, 30), "night": (600, 1, 23, 15)})
    assert events.rows == [{"year": 26, "month": 3, "day": 9, "hour": 8, "minute": 7, "second": 6, "state": 1}]


@pytest.mark.parametrize(("year", "month", "days"), [(26, 2, 28), (24, 2, 29), (26, 4, 30)])
def test_a_monthly_report_is_as_long_as_its_month(year, month, days):
    decoded = decode(monthly(year=year, month=month, days=days) + STATUS, LAYOUT)

    assert ([len(frame.rows) for frame in decoded.frames], decoded.broken) == ([days, 0], None)


def test_new_settings_are_told_from_a_monthly_report_without_their_announcement():
    frames = decode(b"m" + SETTINGS[1:] + monthly() + b"R" + daily()[1:], LAYOUT).frames

    assert [frame.kind for frame in frames] == [Kind.NEW_SETTINGS, Kind.MONTHLY, Kind.DAILY]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [(daily()[:-1], "truncated"), (b"a", "truncated"), (b"X" + STATUS, "unknown"), (monthly(month=13), "no_month")],
)
def test_a_bad_frame_is_reported_with_its_offset_and_those_before_it_are_kept(tmp_path, rest, cause):
    found = judge(tmp_path, STATUS + daily() + rest)

    measured = found["frames"].measured
    assert (found["frames"].verdict, measured["offset"], measured["cause"]) == ("fail", 14 + 122, cause)
    assert (measured["kinds"], found["ranges"].verdict) == ({"status": 1, "daily": 1}, "inconclusive")


@st.composite
def frames_and_layout(draw):
    widths = {name: draw(st.integers(1, 4)) for name in PROFILE.settings if name.endswith("_bytes")}
    settings = {name: Setting(value=v) for name, v in (widths | {"big_endian": draw(st.integers(0, 1))}).items()}
    layout = Layout(PROFILE.model_copy(update={"settings": PROFILE.settings | settings}))
    noise = draw(st.randoms(use_true_random=True))

    def values(fields):
        return {name: int.from_bytes(noise.randbytes(size), signed=signed) for name, size, signed in fields}

    frames = []
    for kind in draw(st.lists(st.sampled_from([kind for kind in Kind if kind is not Kind.STORE]), max_size=5)):
        shape = layout.shapes[kind]
        head, count = values(shape.head), shape.rows
        if kind is Kind.MONTHLY:
            head = {"year": noise.randrange(100), "month": noise.randint(1, 12)}
            count = calendar.monthrange(2000 + head["year"], head["month"])[1]
        elif kind is Kind.OUTAGES:
            count = head["count"] = noise.randrange(5)
        frames += [Frame(Kind.STORE)] if kind is Kind.NEW_SETTINGS else []
        frames.append(Frame(kind, head, [values(shape.row) for _ in range(count)]))
    return frames, layout


@given(frames_and_layout())
def test_frames_come_back_as_they_were_encoded_in_any_layout(drawn):
    frames, layout = drawn

    decoded = decode(b"".join(encode(frame, layout) for frame in frames), layout)

    assert [(f.kind, f.head, list(f.rows)) for f in decoded.frames] == [(f.kind, f.head, list(f.rows)) for f in frames]
    assert decoded.broken is None


@given(st.lists(st.binary(max_size=400) | st.sampled_from([b"V", b"S", b"r", b"m\x1a\x03", b"p", b"a\x02"])))
def test_arbitrary_bytes_are_all_accounted_for(parts):
    data = b"".join(parts)

    decoded = decode(data, LAYOUT)

    kept = b"".join(encode(frame, LAYOUT) for frame in decoded.frames)
    assert len(kept) == (decoded.broken.offset if decoded.broken else len(data))
    assert kept.lower() == data[: len(kept)].lower()


@settings(max_examples=15)
@given(st.randoms(use_true_random=True))
def test_frames_full_of_noise_are_judged_without_an_error(tmp_path, noise):
    spoilt = b"".join(frame[:3] + noise.randbytes(len(frame[3:])) for frame in EVERY_KIND)

    assert judge(tmp_path, spoilt)["ranges"].verdict == "fail"


HEXDUMP = "00000000  56 e8 03 20 03 4c 04 b0  04 2c 01 05 09 01        |V.. .L...,#/..|\n0000000e\n"


@pytest.mark.parametrize(
    "content",
    [
        STATUS,
        STATUS.hex().encode(),
        f"# 狀態\r\n{STATUS.hex(' ').upper()} // one frame\r\n".encode("cp950"),
        f"# 상태\n{STATUS.hex(' ')}\n".encode("cp949"),
        f"# é\n{STATUS.hex(' ')}\n".encode("cp1252"),
        STATUS.hex("-").encode("utf-8-sig"),
        STATUS.hex(" ").encode("utf-16"),
        STATUS.hex(" ").encode("utf-16-le"),
        ", ".join(map(hex, STATUS)).encode(),
        b"00000000: 56e8 0320 034c 04b0 042c 0105 0901       V.. .L...,....\n",
        HEXDUMP.encode(),
    ],
)
def test_each_way_of_saving_a_capture_gives_the_same_bytes(tmp_path, content):
    assert (read(tmp_path, content).data, is_capture(tmp_path / "capture.bin")) == (STATUS, True)


@pytest.mark.parametrize("content", [b"a\x00", b"V", daily(dict.fromkeys(range(24), (65, 66, 10)))])
def test_frames_that_resemble_text_stay_binary(tmp_path, content):
    assert read(tmp_path, content).data == content


@pytest.mark.parametrize("content", [b"active power,time\n5,1", b"PK\x03\x04\x00\x00", b"46091.5,12\n", b""])
def test_a_table_is_no_capture(tmp_path, content):
    (tmp_path / "file").write_bytes(content)

    assert not is_capture(tmp_path / "file")


@pytest.mark.parametrize(
    ("content", "keywords", "error"),
    [
        (b"56 E8\n03 2G\n", {}, 'line 2: "2G"'),
        (b"56 E8 03 20\0\n", {}, "line 1"),
        (b"56 E8 0\n", {}, 'line 1: "0"'),
        (b"# nothing\n", {}, "no bytes"),
        (daily() * 2, {"date": "2026-03-10"}, "one date for each"),
        (daily(), {"date": "03/10/26"}, "not a date"),
        (STATUS, {"settings": "present_bytes.value = 1.5"}, "line 2.*from 1 to 4"),
        (STATUS, {"settings": "power_kw.value = 0"}, "above 0"),
        (STATUS, {"settings": "big_endien.value = 1"}, "big_endian"),
    ],
)
def test_bad_input_is_refused_with_its_place(tmp_path, content, keywords, error):
    with pytest.raises(InputError, match=error):
        read(tmp_path, content, **keywords)
