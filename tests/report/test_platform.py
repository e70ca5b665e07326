"""The platform suite's figures and report, against what the simulator's faults are known to do."""

import re

import pytest

from mtkit.base.text import Language
from mtkit.checks.platform.meter.figures import meter_charts
from mtkit.judge.results import from_json, to_bytes
from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from mtkit.report.stored import StoredRun
from mtkit.tables.energy import Direction, Energy
from tests.report.runs import finished_run
from tests.report.toy import assert_says, pages, poppler
from tests.support import made_once

FAULTS = ["lost-ping", "dropped-records", "biased-meter", "capacity-scale", "swapped-replies", "refuses-notice"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    parent = tmp_path_factory.mktemp("failing")
    return RunFolder(made_once("failing", parent, lambda out: finished_run(out, Language.ZH, faults=FAULTS)) / "run")


@pytest.fixture(scope="module")
def figures(folder):
    run = StoredRun.open(folder)
    illustrations = list(run.illustrations(run.results.results))
    assert [each.trouble for each in illustrations if each.trouble] == []
    return {each.result.id: each.figures for each in illustrations}


def wrong_events(timelines):
    return [event.what.en for timeline in timelines for event in timeline.events if event.wrong]


def test_the_lost_ping_is_marked(figures):
    [chart] = figures["vpn"]

    [(lost, _)] = chart.gaps[0].ranges
    assert [number for number, round_trip in chart.series[0].points if round_trip is None] == [lost]
    assert len(chart.series[0].points) == 20


def test_each_missing_minute_is_a_gap_in_the_power(figures):
    [chart] = figures["1.2"]

    received = [time for time, power in chart.series[0].points if power is not None]
    assert (len(received), len(chart.series[0].points)) == (58, 60)
    assert [end - start for start, end in chart.gaps[0].ranges] == [60, 60]
    assert not any(start < time < end for time in received for start, end in chart.gaps[0].ranges)


def test_records_that_came_at_once_lie_below_the_limit(figures):
    [chart] = figures["1.1"]

    assert [limit.value for limit in chart.limits] == [120]
    assert max(age for series in chart.series for _, age in series.points) < 2


def test_a_meter_that_reads_4_percent_high_lies_outside_the_band(figures):
    _, chart = figures["1.5"]

    tolerance, interval = chart.bands
    assert (tolerance.low, tolerance.high) == pytest.approx((-2.1922, 2.1922), abs=1e-4)
    assert tolerance.high < interval.low < 4.2 < interval.high
    assert [difference for _, difference in chart.series[0].points] == pytest.approx([4.2] * 3, abs=0.4)


def test_energy_is_drawn_where_both_meters_recorded_and_no_gap_is_bridged():
    meter = Energy({Direction.IMPORT: {900: 100.0, 1800: 101.0, 3600: 103.0, 4500: 104.0}}, 0.01)
    ami = Energy({Direction.IMPORT: dict.fromkeys(range(0, 9000, 900), 100.0)}, 0.01)

    energy, difference = meter_charts(meter, ami, 2.0)

    assert energy.series[0].points == [(900, 100), (1800, 101), (2700, None), (3600, 103), (4500, 104)]
    assert [end for end, _ in energy.series[1].points] == [900, 1800, 2700, 3600, 4500]
    assert difference.series[0].points == [(900, 0), (1800, 1), (3600, 3), (4500, 4)]


def test_timelines_mark_what_went_wrong_and_nothing_else(figures):
    [sent] = [event.what.en for event in figures["2.1"][0].events if event.what.en.startswith("Sets capacity")]

    assert wrong_events(figures["2.1"]) == [f"Shows capacity = {10 * float(sent.split()[-2]):g} MW"]
    assert wrong_events(figures["3.1"]) == ["Refuses it"]
    assert wrong_events(figures["4.1"])[0] == 'Reply "service ends" goes on'
    [timeline] = figures["4.5"]
    assert [timeline.elapsed(event) for event in timeline.events if not event.wrong] == [0, 0, 2.5]


@pytest.mark.parametrize("language", Language)
def test_results_read_back_in_both_languages(folder, language):
    judged = judge_folder(folder)

    stored, written_in = from_json(to_bytes(judged, language))

    assert written_in is language
    assert [to_bytes(stored, each) for each in Language] == [to_bytes(judged, each) for each in Language]


def test_the_chinese_report_has_the_official_names_and_no_english_sentence(folder):
    assert_says(pages(folder.report)[0], "不合格", "報價代碼 90001", "補充備轉", "調度執行啟動指令下達測試")
    text = poppler("pdftotext", "-enc", "UTF-8", folder.report, "-")
    assert re.findall(r"\b(?:the|of|is|and|not|PASS|FAIL)\b", text) == []
