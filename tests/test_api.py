import pytest

import mtkit
from tests.peers.processes import libiec61850_trader
from tests.support import write_site


def test_a_program_gets_results_and_sends_commands_only_when_it_says_so(tmp_path):
    with libiec61850_trader("supplemental") as trader:
        site = mtkit.load_site(str(write_site(tmp_path, trader.port)))
        read_only = mtkit.run(site, tmp_path / "a", only=["1.3", "3.1"])
        with pytest.raises(TypeError):
            mtkit.run(site, tmp_path / "b", only="3.1", allow_commands="no")
        allowed = mtkit.run(site, tmp_path / "b", only="3.1", allow_commands=True, language="zh-TW")

        assert trader.controls() == [("SUPGAPC01.SPCSO1", True), ("SUPGAPC01.SPCSO1", False)]
    assert [(each.id, each.subject, each.verdict) for each in read_only.results] == [
        ("1.3", "90001", "pass"),
        ("3.1", "90001", "inconclusive"),
    ]
    assert (read_only.exit_status, allowed.verdict, allowed.alarms, allowed.simulated) == (3, "pass", (), False)
    stored = mtkit.read_results(tmp_path / "a").results[0]
    assert (stored.measured["required"], stored.summary) == (15, read_only.results[0].summary)


def test_bad_input_raises_one_kind_of_error(tmp_path):
    for call in (mtkit.load_site, mtkit.read_results):
        with pytest.raises(mtkit.InputError, match="absent"):
            call(tmp_path / "absent")
