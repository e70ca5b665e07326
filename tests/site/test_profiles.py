"""A profile of one's own changes what it names, or is refused with its line."""

import pytest

from mtkit.base.errors import InputError
from mtkit.checks.platform.subjects import profile_for
from mtkit.site.profiles import profile_toml
from mtkit.suite.installed import load_site
from tests.support import write_site


def own_profile(folder, text):
    (folder / "own.toml").write_text(text, encoding="utf-8-sig")
    return load_site(write_site(folder, bid='profile = "own.toml"')).subjects[1]


def test_a_profile_of_ones_own_changes_only_what_it_names(tmp_path):
    subject = own_profile(tmp_path, '[signals]\n"dispatch.capacity" = { address = "{P}GGIO09.AnOut1", scale = 0.001 }')

    points = {point.name: point for point in subject.points}
    assert (points["dispatch.capacity"].addresses, points["dispatch.capacity"].to_wire(0.5)) == (
        ("SUPGGIO09.AnOut1",),
        500,
    )
    assert points["dispatch.start"].addresses == ("SUPGAPC02.SPCSO1",)
    assert points["dispatch.start"].place.devices[0] == "ASG90001"


def test_a_written_profile_reads_back_the_same(tmp_path):
    bundled = profile_for("supplemental", "iec61850")

    assert own_profile(tmp_path, profile_toml(bundled)).profile.signals == bundled.signals


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[signals]\n"dispatch.capcity".scale = 1', 'line 2.*Did you mean "dispatch.capacity"'),
        ('[signals]\n"dispatch.capacity".scale = 0', "line 2.*cannot be 0"),
        ('[signals]\n"bid.power".address = "{Q}MMXU01.TotW.mag.i"', 'line 2.*"Q" is not known'),
        ("[settings]\nrecord_s.value = 0", "record_s must be at least 1"),
    ],
)
def test_a_mistake_in_a_profile_names_its_place(text, message, tmp_path):
    with pytest.raises(InputError, match=f"own.toml.*{message}"):
        own_profile(tmp_path, text)


def test_an_edit_in_a_full_copy_does_not_keep_the_bundled_basis(tmp_path):
    copy = profile_toml(profile_for("supplemental", "iec61850"))
    copy = copy.replace("GGIO03.AnOut1", "GGIO09.AnOut1").replace("record_s = { value = 60", "record_s = { value = 90")

    profile = own_profile(tmp_path, copy.replace("urcb05", "urcb09")).profile

    edited = (profile.signals["dispatch.capacity"], profile.settings["record_s"], profile.groups["resource"])
    assert {entry.basis for entry in edited} == {"user"}
    assert profile.signals["dispatch.start"].basis == profile.settings["report_s"].basis == "observed"
    assert (profile.bundled, profile.changed) == ({"record_s": 60}, ("groups.resource", "signals.dispatch.capacity"))
    assert own_profile(tmp_path, profile_toml(profile)).profile == profile


@pytest.mark.parametrize(
    ("head", "basis", "kept"),
    [("", "official", "official"), ("", "observed", "user"), ('source = "endpoint"', "observed", "observed")],
)
def test_a_point_keeps_a_basis_that_was_meant(head, basis, kept, tmp_path):
    text = f'{head}\n[signals]\n"dispatch.capacity" = {{ scale = 0.1, basis = "{basis}" }}'

    assert own_profile(tmp_path, text).profile.signals["dispatch.capacity"].basis == kept


def test_a_users_file_cannot_change_what_follows_from_its_edits(tmp_path):
    text = 'settings.record_s = { value = 90, basis = "official" }\nbundled.record_s = 90\nrules.record_s.checks = []'

    [edit] = own_profile(tmp_path, text).profile.edits()

    assert (edit.bundled, edit.bars_pass, edit.rule.covers("1.1")) == (60, True, True)
