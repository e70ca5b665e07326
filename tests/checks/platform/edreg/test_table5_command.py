"""Table 5, item 2.4: the command goes to no callback but the one that the site file trusts."""

import pytest
import trustme

from tests.checks.platform.edreg.runs import run_against_the_trader, verdicts_of

pytestmark = pytest.mark.real_time


def test_a_callback_whose_certificate_is_not_from_the_users_ca_gets_no_command(tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "host.pem")

    results, events = run_against_the_trader(
        tmp_path,
        "--only",
        "2.4",
        api='profile = "one.toml"\ncallback_ca = "ca.pem"',
        trader_flags=("--certificate", tmp_path / "host.pem"),
    )

    assert "TLS" in results["2.4"]["observed"]
    assert events("command") == []


def test_a_redirect_is_not_followed(tmp_path):
    results, events = run_against_the_trader(tmp_path, "--only", "2.4", trader_flags=["--redirect"])

    assert results["2.4"]["observed"] == "HTTP 307"
    assert {event["path"].partition("?")[0] for event in events("command")} == {"/hook"}


def test_a_callback_on_another_host_is_refused_and_never_called(tmp_path):
    results, events = run_against_the_trader(
        tmp_path, "--only", "2.4,4.7", api='profile = "one.toml"\ncallback_hosts = ["127.0.0.2"]'
    )

    assert verdicts_of(results) == {"2.4": "inconclusive", "4.7": "fail"}
    assert events("register_callback")[0]["status"] == 422
    assert events("command") == []
