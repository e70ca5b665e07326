"""The E-dReg API against a trader that knows it only from the exported OpenAPI document."""

from datetime import datetime, timedelta, timezone

import pytest
import trustme

from tests.checks.platform.edreg.runs import API_CHECKS, run_against_the_trader, verdicts_of

pytestmark = pytest.mark.real_time

TAIPEI = timezone(timedelta(hours=8))

# Nothing like the bundled one: other methods, nesting, units, sign, time format and authentication.
OTHER_CONTRACT = """
basis = "official"
time_format = "unix_ms"
date_format = "%Y%m%d"
mw_per_unit = -0.001
auth = { scheme = "basic", user = "qse" }
callback_auth = { scheme = "header", header = "X-Platform-Key" }

[register_callback]
method = "PUT"
path = "/qse/{bid}/webhook"
request = { hook = { targets = [{ href = "{callback_url}" }], kind = "EDREG" } }

[fetch_day_ahead]
method = "POST"
path = "/award"
request = { filter = { group = "{bid:text}", day = "{date}" } }
response = { result = { kw = ["{capacity}"], from = ["{start}"] } }

[fetch_today]
method = "GET"
path = "/plan/{date}"
query = { g = "{bid}" }
response = [{ t = "{start}", p = "{capacity:text}" }]

[reply]
method = "PATCH"
path = "/orders/{command_id}"
request = { ack = { group = "{bid:text}", kw = "{capacity}", at = "{start}" } }

[command]
method = "PUT"
request = { order = { no = "{command_id}", when = { from = "{start}", to = "{end}" }, kw = "{capacity}" } }
"""


def midnight(days_ahead):
    return (datetime.now(TAIPEI) + timedelta(days=days_ahead)).replace(hour=0, minute=0, second=0, microsecond=0)


def test_the_contract_of_format_1(tmp_path):
    results, events = run_against_the_trader(tmp_path)

    assert verdicts_of(results) == dict.fromkeys(API_CHECKS, "pass")
    slots = events("fetch_day_ahead")[0]["body"]["slots"]
    assert [slot["startTime"] for slot in slots] == [
        (midnight(1) + timedelta(minutes=15 * n)).isoformat() for n in range(96)
    ]
    powers = [slot["capacity"] for slot in slots]
    assert -1 <= min(powers) < 0 < max(powers) <= 1
    command, cancellation = (event["body"] for event in events("command"))
    assert 0 < abs(command["capacity"]) <= 1
    assert (cancellation["capacity"], cancellation["startTime"]) == (0, command["startTime"])
    assert any("assumed" in text for text in results["4.7"]["assumptions"])
    assert all(any("test platform differs" in text for text in each["advisories"]) for each in results.values())


def test_a_trader_of_format_1_is_served_with_a_bare_site_file_too(tmp_path):
    results, events = run_against_the_trader(tmp_path, "--only", "2.4,4.10", bare=True)

    assert verdicts_of(results) == {"2.4": "pass", "4.10": "pass"}
    assert "startTime" in events("command")[0]["body"]


def test_a_quite_different_contract_over_tls_with_a_schedule_from_a_file(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "host.pem")
    (tmp_path / "annex.toml").write_text(OTHER_CONTRACT, encoding="utf-8")
    rows = "".join(f"{n // 4:02}:{n % 4 * 15:02},{-500 if n == 0 else n}\n" for n in range(96))
    (tmp_path / "day.csv").write_text("時間,功率(kW)\n" + rows, encoding="cp950")
    api = 'profile = "annex.toml"\ncertificate = "host.pem"\nkey = "host.pem"\ncallback_ca = "ca.pem"'
    tls = ("--ca", tmp_path / "ca.pem", "--certificate", tmp_path / "host.pem")

    results, events = run_against_the_trader(tmp_path, api=api, bid='schedule = "day.csv"', trader_flags=tls)

    assert verdicts_of(results) == dict.fromkeys(API_CHECKS, "pass")
    assert events("fetch_day_ahead")[0]["body"]["result"]["kw"] == [500, *range(-1, -96, -1)]
    assert events("fetch_today")[0]["body"][1] == {"t": midnight(0).timestamp() * 1000 + 900_000, "p": "-1"}
    command = events("command")[0]
    order = command["body"]["order"]
    assert (command["method"], command["headers"]["X-Platform-Key"]) == ("PUT", "callback-s3cr3t")
    assert order["kw"] == pytest.approx(-1000 * results["2.4"]["measured"]["sent"]["capacity"])
    assert order["when"]["to"] - order["when"]["from"] == 300_000
    assert results["4.7"]["assumptions"] == []
