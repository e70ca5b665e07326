"""The site file: what it selects, and how a mistake is named."""

import pytest

from mtkit.base.errors import InputError
from mtkit.record.entries import Options
from mtkit.runner.live import make_plan
from mtkit.suite.installed import load_site
from tests.checks.dreams.runs import write


def test_the_minimal_file_is_a_gateway_with_every_item_that_is_not_a_clouds(tmp_path):
    selected = make_plan(load_site(write(tmp_path)), Options()).check_ids()

    assert selected["scans"] == ["7-1", "7-2"]
    assert len(selected["4"]) == 25
    assert not {"1-2", "6-1", "6-2", "buffer", "out-of-range"} & set(selected["4"])


def test_naming_a_check_requests_it(tmp_path):
    loaded = load_site(write(tmp_path, '[[plant]]\naddress = 5\nkind = "renewable"'))

    selected = make_plan(loaded, Options(only=("buffer", "out-of-range"))).check_ids()

    assert selected == {"4": ["buffer", "out-of-range"], "5": ["buffer"], "scans": []}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[[plant]]\naddress = 3\nkind = "storage"', "line 13.*already the master's"),
        ('[[plant]]\naddress = 4\nkind = "storage"', "line 13.*another plant's"),
        ('[[plant]]\naddress = 5\nkind = "solar"', "renewable, storage"),
        ('[triggers]\nsystem_off = { run = ["x"] }', "both system_off and system_on"),
        ("normal = { vpset = 100 }", "outside the range"),
        ('[[scan]]\nitem = "7-1"\nreport = "x"\nclean = true', "attested_by"),
        ('profile = "twice.toml"', "both have index 7"),
    ],
)
def test_a_mistake_is_named(more, message, tmp_path):
    (tmp_path / "twice.toml").write_text("[signals]\ntime.address = 7\n", "utf-8")
    with pytest.raises(InputError, match=message):
        load_site(write(tmp_path, more))
