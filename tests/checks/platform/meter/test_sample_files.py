"""The sample files, with the answers that their README gives."""

import numpy as np
import pytest

from mtkit.checks.platform.meter.comparison import Accuracy, compare
from mtkit.tables.columns.header_words import Quantity
from mtkit.tables.options import ReadOptions
from mtkit.tables.series.log import read_log
from mtkit.tables.series.meter import as_they_stand, read_energy
from tests.support import ROOT

DATA = ROOT.parent / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the sample data is not beside this checkout")


@pytest.mark.parametrize("meter", ["meter_kw.csv", "meter_counter.csv"])
@pytest.mark.parametrize("ami", ["ami_clean.csv", "ami_big5_roc.csv", "ami_wide.csv", "ami_ecounter.json"])
def test_every_pair_passes(meter, ami):
    files = read_energy(DATA / meter), read_energy(DATA / ami, ReadOptions(date="2026-03-10"))
    finding = compare(*as_they_stand(*files), Accuracy((0.5, 0.3, 0.3), (0.5, 0.3, 0.3), ami_assumed=True))
    assert (finding.verdict, finding.advisories) == ("pass", ())
    assert finding.measured["difference_pct"] == pytest.approx(0.80, abs=0.05)
    assert finding.measured["tolerance_pct"] == 2.1922
    assert finding.measured["pairs"] == (94 if ami.endswith("json") else 96)
    assert any("sources disagree" in text.en for text in files[1].assumptions) == ami.endswith("json")


def test_the_serf_series_has_every_minute():
    log = read_log(DATA / "serf_east_1min_ac_power.csv", ReadOptions(unit="W"))
    assert len(log.times) == 2607
    assert set(np.diff(log.times)) == {60}
    assert log.times[0] == 1647603180  # 2022-03-18 04:33 at UTC-7
    assert log.column(Quantity.POWER).values[0] == pytest.approx(-0.0027098)
