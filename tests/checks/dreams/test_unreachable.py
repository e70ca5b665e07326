"""An endpoint that cannot be tested ends the run with one clear cause."""

import json
import socket

import pytest

from tests.checks.dreams.runs import write
from tests.support import free_port, mtkit


@pytest.mark.parametrize(("listens", "cause"), [(False, "closed_port"), (True, "silent")])
def test_an_endpoint_out_of_reach_is_one_cause(listens, cause, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        path = write(
            tmp_path, '[[plant]]\naddress = 5\nkind = "storage"', mute.getsockname()[1] if listens else free_port()
        )
        path.write_text(path.read_text("utf-8").replace("[endpoint]", "[endpoint]\ntimeout_s = 0.2"), "utf-8")
        done = mtkit("check", path, "--skip", "7", "--allow-commands", "--json", cwd=tmp_path)

    assert done.returncode == 3
    assert {(each["verdict"], each["cause"]) for each in json.loads(done.stdout)["results"]} == {
        ("inconclusive", cause)
    }
