"""A site file is read as people save it, or refused with its line and a remedy."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtkit.base.errors import InputError
from mtkit.suite.installed import load_site
from tests.support import site_text

CLEAN = site_text()


def load(folder, content):
    path = folder / "site.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
    return load_site(path)


SECOND_BID = '\n[[bid]]\ncode = 90002\nproduct = "dreg"\nresource = 2\ncapacity_mw = 1\n'


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.replace("\n", "\r\n").encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp950")),
        CLEAN.replace(" = ", "\u3000=\u00a0"),
        CLEAN.replace('"12345678"', "12345678").replace("90001", '"９０００１"'),
        CLEAN.replace("supplemental", "Supplemental").replace("port =", 'protocol = "IEC 61850"\nport ='),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(saved, tmp_path):
    assert load(tmp_path, saved).site == load(tmp_path, CLEAN).site


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("capacity_mw", "capacity"),
            'line 13: bid.capacity: "capacity" is not known. Did you mean "capacity_mw"?',
        ),
        (
            CLEAN.replace("[endpoint]", "[endpiont]"),
            'line 5: endpiont: "endpiont" is not known. Did you mean "endpoint"?',
        ),
        (
            CLEAN + SECOND_BID.replace("dreg", "dregg"),
            'line 18: bid.product: "dregg" is not known. Did you mean "dreg"?',
        ),
        (CLEAN + SECOND_BID.replace("90002", "90001"), "line 17: bid.code: 90001 is already used"),
        (CLEAN.replace("resource = 1\n", ""), "line 9: bid.resource: This is required"),
        (CLEAN.replace("[[bid]]", "[bid]"), "line 9: bid: This must be a list"),
        (CLEAN.replace("1.0", '"1 MW"'), "line 13: bid.capacity_mw: Write a number without a unit"),
        (CLEAN.replace("1.0", "nan"), "line 13: bid.capacity_mw: Write an ordinary number"),
        (CLEAN.replace("1.0", "true"), "line 13: bid.capacity_mw: Write a number here"),
        (CLEAN + 'live = "yes"', "line 15: bid.live: Write true or false"),
        (CLEAN.replace("10102", "70000"), "line 7: endpoint.port: 70000 is too large"),
        (CLEAN.replace("127.0.0.1", "127.0.0.1:102"), "line 6: endpoint.host:"),
        (CLEAN.replace("127.0.0.1", "127.1"), "line 6: endpoint.host:"),
        (CLEAN.replace('"12345678"', '"1234"'), "line 3: trader.id:"),
        (CLEAN.replace('"supplemental"', "“supplemental”"), 'line 11: "“" is a full-width or typographic'),
        (CLEAN + 'ami = "C:\\data\\ami.csv"', "line 15: A backslash"),
        (CLEAN + "code = 90002", "line 15: This key or table is given twice"),
        ('suite = "platfrom"\n' + CLEAN, 'line 1: suite: "platfrom" is not known. Did you mean "platform"?'),
        ("format = 2\n" + CLEAN, "line 1: format: Format 2 is from a later mtkit"),
        (
            CLEAN + '[triggers]\nservice_end = { run = "stop.sh" }',
            "line 16: triggers.service_end.run: This must be a list",
        ),
        (
            CLEAN + '[triggers]\nservice_end = { url = "http://127.0.0.1/", headers = { Authorization = "Bearer x" } }',
            "line 16: triggers.service_end: This trigger seems to hold a password",
        ),
    ],
)
def test_one_mistake_gets_one_message_with_its_place(text, message, tmp_path):
    with pytest.raises(InputError) as raised:
        load(tmp_path, text)

    assert f"site.toml, {message}" in raised.value.text.en
    assert "\n" not in raised.value.text.en


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(max_size=6))
def test_any_edit_is_read_or_refused_without_another_kind_of_error(tmp_path_factory, place, cut, typed):
    with contextlib.suppress(InputError):
        assert load(tmp_path_factory.getbasetemp(), CLEAN[:place] + typed + CLEAN[place + cut :]).subjects
