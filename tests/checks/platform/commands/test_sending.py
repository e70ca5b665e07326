"""How outputs are pulsed, and taken back."""

from itertools import pairwise

from mtkit.checks.platform.sim.ems import Ems
from tests.checks.platform.odd_traders import wrap
from tests.support import simulated_run


def test_an_output_rests_between_two_pulses_so_that_a_polling_ems_sees_both(arrived, tmp_path):
    simulated_run(tmp_path, "sreg", only=("2.3",), rehearse_order=True)

    switched = [time for name, _, time in arrived if name == "baseline.apply"]
    assert len(switched) == 12
    assert min(after - before for before, after in pairwise(switched)) >= 2.499


def test_outputs_that_reset_themselves_raise_no_alarm(monkeypatch, tmp_path):
    def self_resetting(on_command, ems, name, value):
        if value is True:
            ems._loop.call_soon_threadsafe(ems._loop.call_later, 1, ems._server.publish, ems._subject, {name: False})
        return value is not False and on_command(ems, name, value)

    wrap(monkeypatch, Ems, "on_command", self_resetting)

    results = simulated_run(tmp_path, only=("2", "3"))

    assert (results.verdict, results.alarms) == ("pass", ())
