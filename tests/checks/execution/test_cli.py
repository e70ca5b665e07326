"""`mtkit execution` on logs that are worked out by hand."""

import json
import math

import pytest

from mtkit.base.times import shown
from tests.commands.in_process import mtkit
from tests.report.toy import pages
from tests.support import by_id

TEN = 1_773_108_000  # 2026-03-10 10:00 in Taipei


def judged(folder, rows, *flags, header="time,frequency (Hz),power (kW)", product="dreg", status=None):
    lines = (",".join(map(str, [shown(TEN + second), *values])) for second, *values in rows)
    (folder / "log.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    done = mtkit("execution", "log.csv", "--product", product, "--award-mw", "10", "--json", *flags, cwd=folder)
    assert status in (None, done.returncode), done.stderr
    return done.stderr if status == 2 else by_id(done)


def steady(hours=1, off=lambda second: 0, hz=59.86):
    """52% of 10 MW is due."""
    return [(second, hz, 5200 - 100 * off(second)) for second in range(hours * 3600)]


def rates(results):
    result = results["execution-rate"]
    return result["verdict"], result["measured"]["hourly_pct"], result["measured"]["quality_index"]


def test_three_bad_seconds_cost_nothing_and_four_set_the_hour(tmp_path):
    def off(second):
        return {0: (3, 50), 1: (4, 6), 2: (4, 12), 3: (4, 31)}[second // 3600][1] * (
            100 <= second % 3600 < 103 + (second >= 3600)
        )

    results = judged(tmp_path, steady(4, off), status=1)

    assert rates(results) == ("fail", [100, 94, 88, 69], [1, 0.8, 0, -1])
    assert "13:01:42 (59.86 Hz, band 52%, output 21%: 69)" in results["execution-rate"]["details"][0]
    assert any("second-hand" in text for text in results["execution-rate"]["assumptions"])


def test_only_whole_clock_hours_count(tmp_path):
    assert rates(judged(tmp_path, steady(3)[1:-1])) == ("pass", [100], [1])
    assert rates(judged(tmp_path, steady()[1:])) == ("inconclusive", [], [])


@pytest.mark.parametrize(("lost", "wanted"), [(2, ("pass", [100], [1])), (3, ("inconclusive", [None], [None]))])
def test_missing_seconds_show_both_ends_where_they_could_matter(lost, wanted, tmp_path):
    results = judged(tmp_path, [row for row in steady() if not 500 <= row[0] < 500 + lost])

    assert rates(results) == wanted
    assert results["execution-rate"]["measured"]["hourly_high_pct"] == [100]


def test_output_beyond_a_due_100_percent_decides_nothing(tmp_path):
    measured = judged(tmp_path, [(t, 59.7, 11_000) for t in range(3600)], status=3)["execution-rate"]["measured"]

    assert (measured["hourly_low_pct"], measured["hourly_high_pct"]) == ([90], [100])


def test_a_dead_meter_is_no_pass(tmp_path):
    assert rates(judged(tmp_path, [(t, 60, t % 7) for t in range(3600)])) == ("inconclusive", [100], [1])


def test_a_code_for_no_value_is_a_missing_second(tmp_path):
    rows = [(t, hz, -9999999 if 50 < t < 60 else kw) for t, hz, kw in steady()]

    assert rates(judged(tmp_path, rows)) == ("inconclusive", [None], [None])


@pytest.mark.parametrize(
    ("hourly", "verdict"), [((97, 94, 99), "fail"), ((94, 97, 95, 99), "pass"), ((100, 100), "inconclusive")]
)
def test_the_online_test(hourly, verdict, tmp_path):
    rows = steady(len(hourly), lambda second: (100 - hourly[second // 3600]) * (60 < second % 3600 < 99))

    assert judged(tmp_path, rows, "--only", "online-test")["online-test"]["verdict"] == verdict


@pytest.mark.parametrize("source", ["columns", "files", "nowhere"])
def test_e_dreg_with_a_schedule_and_a_shifted_baseline(source, tmp_path):
    slots = [2, 2, -3, -3]

    def row(t):
        before, slot = max(t - 1, 0), max(t - 1, 0) // 900
        shift = slots[slot] + (slots[max(slot - 1, 0)] - slots[slot]) * max(1 - before % 900 / 300, 0)
        more = (slots[t // 900], 60 if t < 2000 else 59.75) if source == "columns" else ()
        return t, 59.75, round(1000 * (shift + 4.8 * (before < 2000))), *more

    (tmp_path / "plan.csv").write_text("時間,功率(MW)\n10:00,2\n10:15,2\n10:30,-3\n10:45,-3\n", encoding="cp950")
    (tmp_path / "base.csv").write_text("time,shift (Hz)\n2026-03-10 09:00:00,0\n2026-03-10 10:33:20,-0.25\n", "utf-8")
    flags = ("--schedule", "plan.csv", "--schedule-date", "2026-03-10", "--baseline", "base.csv") * (source == "files")
    header = "時間,頻率(Hz),功率(kW)" + ",排程(MW),基準頻率(Hz)" * (source == "columns")

    results = judged(tmp_path, map(row, range(3600)), *flags, header=header, product="edreg")

    assert rates(results) == (("fail", [22], [-1]) if source == "nowhere" else ("pass", [100], [1]))


@pytest.mark.parametrize(
    ("full_after_s", "level", "wanted", "cause"),
    [(10, 100, 100, []), (30, 100, 0, ["late"]), (5, 80, 80, ["gain"]), (5, -100, 0, ["sign"])],
)
def test_an_sreg_event(full_after_s, level, wanted, cause, tmp_path):
    def row(t):  # it holds through 59.95, until 59.98
        hz = 59.9 if 600 <= t < 605 else 59.95 if 300 <= t < 900 else 60
        return t, hz, 100 * level * (600 + full_after_s <= t <= 900)

    measured = judged(tmp_path, map(row, range(3600)), product="sreg")["execution-rate"]["measured"]

    assert (measured["hourly_pct"], measured["causes"]) == ([wanted], cause)


def test_an_sreg_load_and_an_hour_without_an_event(tmp_path):
    shedding = [(t, 59.88 if 600 <= t < 900 else 60, 2000 if 603 <= t < 910 else 12_000) for t in range(3600)]

    assert rates(judged(tmp_path, shedding, "--resource", "load", product="sreg"))[0] == "pass"
    assert (
        rates(judged(tmp_path, shedding[:1] + [(t, 60.01, 0) for t in range(1, 3600)], product="sreg"))[0]
        == "inconclusive"
    )


@pytest.mark.parametrize(
    ("name", "before", "after", "lost", "wanted"),
    [
        ("power (kW)", -12_000, -2_000, 0, ("pass", [100, None], [1, None])),
        ("用電(kW)", 12_000, 3_000, 0, ("fail", [90, None], [0.7, None])),
        ("power (kW)", 1_000, 7_000, 0, ("fail", [60, None], [-240, None])),
        ("power (kW)", 0, 10_000, 3, ("pass", [95, None], [1, None])),
        ("power (kW)", 0, 10_000, 4, ("inconclusive", [None, None], [None, None])),
    ],
)
def test_a_spinning_reserves_dispatch(name, before, after, lost, wanted, tmp_path):
    rows = [(60 * m, after if 30 <= m < 90 else before) for m in range(120) if not 40 <= m < 40 + lost]

    assert rates(judged(tmp_path, rows, "--dispatch", "10:20", header=f"time,{name}", product="spinning")) == wanted


def test_a_supplemental_reserve_with_one_poor_minute_fails_only_its_capability_test(tmp_path):
    rows = [(60 * m, 0 if m < 40 else 7900 if m == 100 else 10_000) for m in range(180)]
    flags = ("--dispatch", "115/03/10 10:10", "--online-test")

    results = judged(tmp_path, rows, *flags, header="time,power (kW)", product="supplemental")

    assert [each["verdict"] for each in results.values()] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("flags", "keywords", "words"),
    [
        ((), {"product": "spinning"}, "--dispatch: A spinning reserve is scored after"),
        (("--dispatch", "25:00"), {"product": "spinning"}, "is no time"),
        (("--dispatch", "09:00"), {"product": "spinning"}, "outside the log"),
        (("--schedule", "plan"), {"product": "edreg"}, "neither a file nor a column"),
        (("--award-mw", "nan"), {}, "--award-mw: Give"),
        ((), {"header": "time,voltage (V),power (kW)"}, "No column is the frequency"),
        ((), {"header": "time,power (kW),frequency (Hz)"}, "is between 55 and 65"),
    ],
)
def test_bad_input(flags, keywords, words, tmp_path):
    assert words in " ".join(judged(tmp_path, steady()[:99], *flags, status=2, **keywords).split())


def test_a_corrected_figure_counts_and_is_marked(tmp_path):
    (tmp_path / "own.toml").write_text("[settings]\ndreg_knee_pct.value = 42", encoding="utf-8")

    result = judged(tmp_path, steady(), "--profile", "own.toml")["execution-rate"]

    assert result["measured"]["hourly_pct"] == [90]
    assert any("dreg_knee_pct = 42" in text for text in result["assumptions"])


@pytest.mark.parametrize(
    ("fault", "causes", "words"),
    [
        ("delay", ["delay"], "a delay of 8 s"),
        ("gain", ["gain"], "an award of 4 MW"),
        ("reversed-sign", ["sign"], "sign is reversed"),
        ("wrong-curve", ["curve"], "follows E-dReg's curve"),
        ("empty-battery", ["empty"], "empty"),
        ("full-battery", ["full"], "full"),
        ("four-bad-seconds", ["idle"], "near zero"),
        ("delay,gain", ["delay", "gain"], "a delay of 8 s"),
    ],
)
def test_each_usual_cause_is_named(fault, causes, words, tmp_path):
    result = by_id(mtkit("demo", "--suite", "execution", "--fault", fault, "--json", cwd=tmp_path))["execution-rate"]

    assert (result["verdict"], result["measured"]["causes"], words in result["fix"]) == ("fail", causes, True)


def test_an_empty_battery_is_named_without_its_state_of_charge(tmp_path):
    hertz = [round(60 + 0.3 * math.copysign(1, math.sin(t / 100)), 2) for t in range(3601)]
    rows = [(t, hertz[t + 1], -10_000 if hertz[t] > 60 else 10_000 * (t < 1500)) for t in range(3600)]

    assert judged(tmp_path, rows)["execution-rate"]["measured"]["causes"] == ["empty"]


def test_the_demo_passes_with_its_pictures_and_verifies(tmp_path):
    done = mtkit("demo", "--suite", "execution", "--out", "run", "--json", "--lang", "en", cwd=tmp_path)

    assert (done.returncode, json.loads(done.stdout)["simulated"]) == (0, True)
    text = "".join(pages(tmp_path / "run" / "report.pdf"))
    assert all(title in text for title in ("Outputagainstfrequency", "Theworstminute", "Thehoursof2026-03"))
    assert mtkit("verify", "run", cwd=tmp_path).returncode == 0
