"""A conforming trader passes exactly what tables 2 and 3 of the notice ask of it."""

import csv
import hashlib
import json

import pytest

from mtkit.checks.platform.site import PlatformSite
from tests.support import by_id, journal_of, mtkit, shared_data, simulated_run, verdicts

ITEM_1 = ["vpn", "1.1", "1.2", "1.3", "1.4", "1.5"]
TABLE_3 = {
    "dreg": [*ITEM_1, "2.3", "4.1", "4.2", "4.6"],
    "sreg": [*ITEM_1, "2.3", "3.1", "4.1", "4.2", "4.6"],
    "edreg": [*ITEM_1, "2.3", "2.4", "4.1", "4.2", "4.6", "4.7", "4.8", "4.9", "4.10"],
    "spinning": [*ITEM_1, "2.1", "3.1", "4.1", "4.2", "4.3", "4.4"],
    "supplemental": [*ITEM_1, "2.1", "2.2", "3.1", "4.1", "4.2", "4.3", "4.4", "4.5"],
}


@pytest.mark.parametrize("product", TABLE_3)
def test_the_demo_passes_the_checks_that_the_product_needs(product, tmp_path):
    done = mtkit("demo", "--product", product, "--json", "--out", "run", cwd=tmp_path)

    results = by_id(done)
    assert {check: result["verdict"] for check, result in results.items()} == dict.fromkeys(TABLE_3[product], "pass")
    assert list(results) == TABLE_3[product]
    assert results["1.2"]["measured"]["received"] == (3600 if product.endswith("reg") else 60)
    assert done.returncode == 0
    stored = (tmp_path / "run" / "results.json").read_text(encoding="utf-8")
    assert done.stdout == stored
    assert json.loads(stored)["simulated"] is True
    hashes = json.loads((tmp_path / "run" / "manifest.json").read_text(encoding="utf-8"))["sha256"]
    assert {"journal.jsonl", "results.json", "iec61850.pcap", "inputs/site.toml"} <= hashes.keys()
    for name, digest in hashes.items():
        assert hashlib.sha256((tmp_path / "run" / name).read_bytes()).hexdigest() == digest


@pytest.mark.parametrize("second", [0, 1, 29, 58, 59.9, 899])
def test_the_verdicts_do_not_depend_on_when_the_run_starts(second, tmp_path):
    results = simulated_run(tmp_path, start=1_773_158_400 - 1800 + second)  # across midnight in Taipei

    assert set(verdicts(results).values()) == {"pass"}
    assert 3600 < results.ended - results.started <= 3660


def test_several_bid_codes_run_side_by_side_within_the_hour(tmp_path):
    bids = [
        {"code": 90001, "product": "supplemental", "resource": 1, "capacity_mw": 1},
        {"code": 90002, "product": "dreg", "resource": 2, "capacity_mw": 5},
        {"code": 90003, "product": "spinning", "resource": 7, "capacity_mw": 2, "target": "resource"},
    ]
    site = PlatformSite(trader={"name": "x", "id": "12345678"}, endpoint={"host": "127.0.0.1"}, bid=bids)

    results = simulated_run(tmp_path, site)

    passed = {subject.id: [r.id for r in results.results if r.subject == subject.id] for subject in results.subjects}
    assert passed == {
        "127.0.0.1": ["vpn"],
        "90001": TABLE_3["supplemental"][1:],
        "90002": TABLE_3["dreg"][1:],
        "90003": ITEM_1[1:],
    }
    assert results.verdict == "pass"
    assert results.ended - results.started <= 3660


def test_the_journal_holds_a_replayed_real_series(tmp_path):
    series = shared_data("serf_east_1min_ac_power.csv")
    with series.open(encoding="utf-8") as file:
        watts = [float(row[1]) for row in list(csv.reader(file))[1:]]
    replay = ["--replay", series, "--replay-unit", "W", "--replay-from", "4h"]

    mtkit("demo", "--product", "sreg", "--only", "1.2", *replay, "--out", "run", cwd=tmp_path)

    state, by_second = {}, {}
    for entry in journal_of(tmp_path / "run"):
        if entry["kind"] == "report" and "resource.time[1]" in entry["values"]:
            state |= entry["values"]
            by_second |= {state[f"resource.time[{n}]"]: state[f"resource.power[{n}]"] for n in range(1, 11)}
    began = min(second for second in by_second if by_second[second] != by_second[min(by_second)]) - 60
    played = [by_second[began + 60 * minute + 30] for minute in range(60)]
    assert played == pytest.approx([value / 1000 for value in watts[240:300]], abs=0.00501)  # sent in 0.01 kW
    assert max(played) > 1
