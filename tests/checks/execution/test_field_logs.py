"""Logs and schedules as sites keep them."""

import pytest

from tests.checks.execution.test_cli import judged, rates, steady
from tests.tables.helpers import as_if_long

SOUND = ("pass", [100], [1])
SLOTS = [-3000, -3000, 2000, 4000, 4000]
WITH_SCHEDULE = "time,frequency (Hz),power (kW),schedule (kW)"


def shifted(t):
    """The power of second t at 59.75 Hz, where 48% is due on top of the ramped schedule."""
    slot, within = divmod(max(t - 1, 0), 900)
    return round(4800 + SLOTS[slot] + (SLOTS[max(slot - 1, 0)] - SLOTS[slot]) * max(1 - within / 300, 0))


@pytest.mark.parametrize("product", ["dreg", "sreg", "edreg"])
def test_a_log_that_rests_on_disk_scores_the_same(product, tmp_path):
    header = WITH_SCHEDULE + ",baseline (Hz),SOC (%)"
    hertz = {t: "" if t % 500 < 6 else 59.75 if t % 1000 < 700 else 60.01 for t in range(3700)}
    rows = [
        (t, hz, shifted(t) * (t // 400 != 3), SLOTS[t // 900], 0.03 * (t > 2000), 50)
        for t, hz in hertz.items()
        if t % 333 != 9
    ]
    plain = judged(tmp_path, rows, header=header, product=product, status=1)

    with as_if_long(9001, 499, room=400_000):
        assert judged(tmp_path, rows, header=header, product=product) == plain


def test_a_second_frequency_is_asked_about(tmp_path):
    rows, header = [(t, 60, hz, t % 7) for t, hz, _ in steady()], "time,參考頻率(Hz),系統頻率(Hz),功率(kW)"

    assert "could be the frequency" in " ".join(judged(tmp_path, rows, header=header, status=2).split())
    for flag in ("--ignore", "--baseline"):
        assert rates(judged(tmp_path, rows, flag, "參考頻率(Hz)", header=header)) == ("fail", [48], [-1])


def test_a_power_whose_direction_is_in_another_column_is_refused(tmp_path):
    rows = [(t, 60.14, "充電" if t < 50 else "放電", 5200 + t) for t in range(99)]

    assert "has no sign" in " ".join(judged(tmp_path, rows, header="時間,頻率(Hz),方向,功率(kW)", status=2).split())


@pytest.mark.parametrize(
    ("header", "times", "sign"),
    [("時段", "{0}-{1}", 1), ("start,end", "{0},{1}", 1), ("結束時間", "{1}", 1), ("time", "{0}", -1)],
)
def test_a_schedule_files_times_and_sign(header, times, sign, tmp_path):
    clock = ["10:00", "10:15", "10:30", "10:45", "11:00"]
    lines = [f"{times.format(*clock[n : n + 2])},{sign * SLOTS[n]}\n" for n in range(4)]
    (tmp_path / "plan.csv").write_text("".join([f"{header},排程(kW)\n", *lines]), encoding="utf-8")
    flags = [
        "--schedule",
        "plan.csv",
        "--schedule-date",
        "2026-03-10",
        *["--schedule-direction", "import"] * (sign < 0),
    ]

    assert rates(judged(tmp_path, [(t, 59.75, shifted(t)) for t in range(3600)], *flags, product="edreg")) == SOUND


@pytest.mark.parametrize("late_s", [-1, 15])
def test_a_schedule_column_that_steps_beside_the_quarter_hour(late_s, tmp_path):
    rows = [(t, 59.75, shifted(t), SLOTS[max(t - late_s, 0) // 900]) for t in range(3600)]

    assert rates(judged(tmp_path, rows, header=WITH_SCHEDULE, product="edreg")) == SOUND


@pytest.mark.parametrize("copies", [1, 2, 3])
def test_a_schedule_column_with_ramps_of_its_own_is_followed_in_a_log_that_repeats_its_rows(copies, tmp_path):
    def target(t):
        return 3 * abs(t % 1000 - 500)

    rows = [(t, 59.75, 4800 + target(max(t - 1, 0)), target(t)) for t in range(3600) for _ in range(copies)]

    assert rates(judged(tmp_path, rows, header=WITH_SCHEDULE, product="edreg")) == SOUND


def test_a_schedule_column_that_shows_a_stop(tmp_path):
    def row(t):
        power = 10_000 if t == 1201 else shifted(t) if t <= 1200 else 4800 + 4000 * min(max(t - 2701, 0) / 300, 1)
        return t, 59.5 if t == 1200 else 59.75, power, 0 if 1200 < t < 2700 else SLOTS[t // 900]

    assert rates(judged(tmp_path, map(row, range(3600)), header=WITH_SCHEDULE, product="edreg")) == SOUND


def test_a_schedule_column_beside_a_reversed_power_is_asked_about(tmp_path):
    rows = [(t, 59.75, -shifted(t), -SLOTS[t // 900]) for t in range(3600)]
    flags, more = ("--direction", "import"), {"header": WITH_SCHEDULE, "product": "edreg"}

    assert "--schedule-direction" in judged(tmp_path, rows, *flags, status=2, **more)
    assert rates(judged(tmp_path, rows, *flags, "--schedule-direction", "import", **more)) == SOUND


@pytest.mark.parametrize(
    ("spells", "delivers_until", "lost"),
    [
        ({100: 59.88, 120: 59.975, 200: 59.98, 201: 59.975, 400: 60}, 202, [200]),  # it ended, rightly
        ({100: 59.905, 200: 59.9, 201: 59.905, 400: 60}, 0, [200]),  # a trip that was missed
        ({-100: 59.88, -80: 59.94, 200: 60}, -20, range(-40, -35)),  # it gave up in the hour before
    ],
)
def test_an_sreg_event_may_begin_or_end_in_a_gap(spells, delivers_until, lost, tmp_path):
    spells = {-200: 60, **spells, 2000: 59.88, 2030: 60}

    def row(t):
        return t, spells[max(at for at in spells if at <= t)], 10_000 * (t < delivers_until or 2003 <= t < 2035)

    rows = [row(t) for t in range(-200, 3600) if t not in lost]

    assert rates(judged(tmp_path, rows, product="sreg")) == ("inconclusive", [None], [None])


@pytest.mark.parametrize("product", ["sreg", "dreg"])
def test_hours_in_which_nothing_was_asked_pass_no_online_test(product, tmp_path):
    rows = [(t, 59.88 if 11_000 <= t < 11_100 else 60, 0) for t in range(4 * 3600)]

    assert judged(tmp_path, rows, "--only", "online-test", product=product)["online-test"]["verdict"] == "inconclusive"


@pytest.mark.parametrize(("name", "before", "after"), [("用電(kW)", 10_000, -2), ("需量反應功率(kW)", 0, 10_000)])
def test_a_reserves_sign(name, before, after, tmp_path):
    rows = [(60 * m, after if m >= 30 else before) for m in range(120)]

    assert rates(judged(tmp_path, rows, "--dispatch", "10:20", header=f"time,{name}", product="spinning"))[0] == "pass"
