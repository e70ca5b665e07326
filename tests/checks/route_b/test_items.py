"""LAB-HAN-1-1 to 1-3, at their limits."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.checks.route_b.section6_1_6_2_limits import in_each_second
from tests.checks.file_runs import said
from tests.checks.route_b.logs import HOUR, judge, message, packets, power, reading, swapped


def outcome(finding, key="success_pct"):
    return finding.verdict, finding.measured[key]


@pytest.mark.parametrize(("lost", "verdict", "percent"), [(0, "pass", 100), (3, "pass", 95), (4, "fail", 93.333)])
def test_57_of_60_pass_and_56_fail_also_where_the_first_are_lost(tmp_path, lost, verdict, percent):
    found = judge(tmp_path, readings=list(map(reading, HOUR[lost:])), messages=list(map(message, HOUR[lost:])))

    assert outcome(found["1-1"]) == outcome(found["1-2"]) == (verdict, percent)
    missing = [f"2021-02-26 10:{45 + minute}" for minute in range(lost)]
    assert found["1-1"].measured["missing"] == found["1-2"].measured["missing"] == missing


def test_a_wrong_value_or_text_is_no_success_and_is_listed(tmp_path):
    readings = [reading(m, off=m in (1, 2)) for m in HOUR[:58]]
    messages = [message(m, text=f"code={73027630 + m} test" if m in (1, 2) else None) for m in HOUR[:58]]

    found = judge(tmp_path, readings=readings, messages=messages)

    for item in ("1-1", "1-2"):
        assert outcome(found[item], "wrong") == ("fail", ["2021-02-26 10:46", "2021-02-26 10:47"])
        assert found[item].measured["missing"] == ["2021-02-26 11:43", "2021-02-26 11:44"]
    assert "987391611, 377740349, 861362440; the meter has 987391610" in said(found["1-1"])


def test_repeats_and_rows_outside_the_period_make_up_for_nothing(tmp_path):
    readings = [*map(reading, [*HOUR[:56], 3, 3, 4, 5, 60, 61, -1])]
    messages = [*map(message, HOUR[:56]), *(message(55, stamped=later) for later in HOUR[56:])]

    found = judge(tmp_path, readings=readings, messages=messages)

    assert outcome(found["1-1"]) == outcome(found["1-2"]) == ("fail", 93.333)


def test_a_minute_with_two_different_readings_is_wrong(tmp_path):
    found = judge(tmp_path, readings=[*map(reading, HOUR), reading(7, off=1)])

    assert outcome(found["1-1"], "wrong") == ("pass", ["2021-02-26 10:52"])


def test_one_text_sent_again_and_again_must_be_read_each_time(tmp_path):
    sent = [message(minute, text="hello") for minute in HOUR[::5]]

    found = judge(tmp_path, sent=sent, messages=[message(minute, text="hello") for minute in HOUR[:30]])

    assert outcome(found["1-2"]) == ("fail", 50)


def test_messages_may_come_a_minute_late_and_hold_any_delimiter(tmp_path):
    texts = {minute: f'a;b|c\t""d"",{minute}' for minute in HOUR}
    sent = [message(m, text=text) for m, text in texts.items()]

    found = judge(tmp_path, sent=sent, messages=[message(m, stamped=m + 1, text=text) for m, text in texts.items()])

    assert (outcome(found["1-2"]), found["format"].verdict) == (("pass", 100), "pass")


def test_messages_of_another_hour_than_the_readings_have_their_own_period(tmp_path):
    later = range(30, 90)
    files = {"sent": list(map(message, later)), "messages": list(map(message, later[:50]))}

    found = judge(tmp_path, packets=packets(minutes=range(90)), **files)

    assert (found["1-1"].verdict, outcome(found["1-2"])) == ("pass", ("fail", 83.333))


@pytest.mark.parametrize("absent", ["reference", "packets"])
def test_a_missing_file_is_inconclusive_unless_the_item_has_failed(tmp_path, absent):
    whole = judge(tmp_path, **{absent: None})["1-1"]
    failed = judge(tmp_path, readings=list(map(reading, HOUR[:56])), **{absent: None})["1-1"]

    assert (whole.verdict, f"--{absent}" in whole.fix.en) == ("inconclusive", True)
    assert outcome(failed) == ("fail", 93.333)


def test_the_period_comes_from_the_flags_then_the_reference_then_the_log_which_is_said(tmp_path):
    long = {"reference": list(map(reading, range(-30, 90))), "packets": packets(minutes=range(-30, 90))}

    assert outcome(judge(tmp_path, start=0, **long)["1-1"], "period_from") == ("pass", "flags")
    assert outcome(judge(tmp_path, **long)["1-1"]) == ("fail", 50)
    alone = judge(tmp_path, reference=None)["1-1"]
    assert any("taken from the log under test" in text.en for text in alone.assumptions)


def test_a_short_test_passes_only_if_the_profile_says_that_it_was_agreed(tmp_path):
    short = {"readings": list(map(reading, HOUR[:18])), "minutes": 20}

    assert judge(tmp_path, **short)["1-1"].verdict == "inconclusive"  # 58 of 60 could still be reached
    assert outcome(judge(tmp_path, settings="test_minutes.value = 20", **short)["1-1"]) == ("fail", 90)
    assert outcome(judge(tmp_path, settings="test_minutes.value = 20", minutes=20)["1-1"]) == ("pass", 100)


def test_minutes_that_the_reference_lacks_earn_nothing(tmp_path):
    reference = [reading(m) if m < 56 else reading(m)[:19] + ",," for m in HOUR]

    assert outcome(judge(tmp_path, reference=reference)["1-1"], "unverified") == ("inconclusive", 4)


@pytest.mark.parametrize(
    ("extra", "error"), [(reading(3, off=1), "line 61.*differ"), ('"2021-02-30 10:45",1,2,3', "line 61.*not a time")]
)
def test_a_reference_that_cannot_be_right_is_refused(tmp_path, extra, error):
    with pytest.raises(InputError, match=error):
        judge(tmp_path, reference=[*map(reading, HOUR), extra])


@pytest.mark.parametrize(
    ("readings", "cause"),
    [([reading(m, stamped=m - 480) for m in HOUR], "480 min early"), ([swapped(reading(m)) for m in HOUR], "swapped")],
)
def test_usual_mistakes_are_named(tmp_path, readings, cause):
    assert cause in judge(tmp_path, readings=readings)["1-1"].fix.en


@pytest.mark.parametrize(
    ("burst", "verdict", "most"),
    [
        ([5 + 0.05 * n for n in range(10)], "pass", 10),
        ([5.5 + 0.09 * n for n in range(11)], "fail", 11),  # six in one second of the clock, five in the next
        ([5.3 + 0.1 * n for n in range(100)], "pass", 10),  # the eleventh comes exactly a second after the first
        ([5] * 11, "fail", 11),
        ([-5] * 11, "pass", 1),
    ],
)
def test_10_packets_in_a_second_pass_and_11_fail(tmp_path, burst, verdict, most):
    found = judge(tmp_path, packets=packets(*burst))

    assert outcome(found["1-1"], "most_per_second") == outcome(found["1-2"], "most_per_second") == (verdict, most)


@pytest.mark.parametrize(
    "log",
    [packets(minutes=HOUR[:30]), packets(minutes=range(1440, 1500)), [row[:16] for row in packets() * 11]],
    ids=["half the hour", "another day", "no seconds"],
)
def test_a_packet_log_that_cannot_tell_is_inconclusive(tmp_path, log):
    assert judge(tmp_path, packets=log)["1-1"].verdict == "inconclusive"


@given(st.lists(st.integers(0, 4000), min_size=1).map(sorted))
def test_the_sliding_window_finds_what_trying_every_millisecond_finds(milliseconds):
    most = max(sum(start <= each < start + 1000 for each in milliseconds) for start in range(4001))

    assert max(count for _, count in in_each_second([1_614_307_500 + each / 1000 for each in milliseconds])) == most


@pytest.mark.parametrize(
    ("trace", "verdict", "watts"),
    [
        (power({600: "2.999"}), "pass", 2.999),
        (power({600: "3"}), "fail", 3),
        (power({600: "3 W"}, usual="1.2 W"), "fail", 3),
        (power({3600: "3.0"}), "fail", 3),
        (power({600: "3000"}, "時間,功率(mW)", "1200"), "fail", 3),
        (power({600: "0.003"}, "time,kW", "0.0012"), "fail", 3),
        (power({-10: "9"}, seconds=range(-10, 3601, 10)), "pass", 1.2),
        (power(seconds=range(0, 1800, 10)), "inconclusive", 1.2),
        (power({600: "OL"}), "inconclusive", 1.2),
        (power(usual="0"), "inconclusive", 0),
    ],
)
def test_power_must_be_seen_to_stay_below_3_w(tmp_path, trace, verdict, watts):
    assert outcome(judge(tmp_path, power=trace)["1-3"], "max_w") == (verdict, watts)


def test_low_power_does_not_pass_without_the_other_two_items(tmp_path):
    assert judge(tmp_path, power=power(), messages=None)["1-3"].verdict == "inconclusive"
    assert judge(tmp_path, power=power(), messages=list(map(message, HOUR[:56])))["1-3"].verdict == "fail"


@pytest.mark.parametrize(("each_minute", "verdict"), [(10, "pass"), (11, "fail")])
def test_packets_that_are_all_stamped_on_the_minute_are_counted(tmp_path, each_minute, verdict):
    log = [f"{row[:16]}:00" for row in packets() * each_minute]

    assert outcome(judge(tmp_path, packets=log)["1-1"], "most_per_second") == (verdict, each_minute)


@pytest.mark.parametrize(("sent", "logged", "cause"), [("\n", " ", "line breaks"), ("電表", "??", "UTF-8")])
def test_a_log_that_changes_every_message_is_told_how(tmp_path, sent, logged, cause):
    finding = judge(tmp_path, messages=[message(minute).replace(sent, logged) for minute in HOUR])["1-2"]

    assert (finding.verdict, cause in finding.fix.en) == ("fail", True)
