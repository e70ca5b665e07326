"""One series gives one result, however it was saved."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.tables.energy import Direction
from mtkit.tables.series.log import read_log
from mtkit.tables.series.meter import read_energy
from tests.tables import forms
from tests.tables.helpers import as_if_long

SEEDED = settings(derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "series.dat"


@settings(SEEDED, max_examples=150)
@given(form=forms.FORMS)
def test_every_form_gives_the_same_quarter_hours(path, form):
    forms.write(form, path)
    quarters = read_energy(path).energy.quarters
    assert quarters[Direction.IMPORT] == pytest.approx(forms.EXPECTED, abs=1e-6)
    assert not any(quarters.get(Direction.EXPORT, {}).values())


@settings(SEEDED, max_examples=50)
@given(form=forms.FORMS.filter(lambda form: form.container in ",\t;"))
def test_the_shortcuts_for_long_files_change_nothing(path, form):
    forms.write(form, path)
    plain = read_log(path)
    with as_if_long(1001):
        quick = read_log(path)
    assert quick.notes == plain.notes
    np.testing.assert_array_equal(quick.times, plain.times)
    for ours, theirs in zip(quick.columns, plain.columns, strict=True):
        np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-14)


@settings(SEEDED, max_examples=80)
@given(form=forms.FORMS, share=st.floats(0.001, 0.999))
def test_a_cut_file_is_refused_or_loses_only_its_end(path, form, share):
    forms.write(form, path)
    raw = path.read_bytes()
    path.write_bytes(raw[: int(len(raw) * share)])
    try:
        file = read_energy(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        return
    read = file.energy.quarters.get(Direction.IMPORT, {})
    wrong = [end for end, kwh in read.items() if kwh != pytest.approx(forms.EXPECTED[end], abs=1e-6)]
    # A number that has lost its last digits is still a number, so a warning is all that can be given.
    assert len(wrong) <= any("its last number may be incomplete" in note.en for note in file.notes)
