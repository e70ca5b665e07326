"""The ping test in a network namespace of its own, where loss is real and permission can be taken away."""

import os
import subprocess

import pytest

from tests.support import by_id, mtkit, need_program, need_root, write_site

WITHOUT_RAW_SOCKETS = ("setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw")


@pytest.fixture
def namespace(tmp_path):
    need_root()
    for program in ("ip", "nft", "setpriv", "ping"):
        need_program(program)
    name = f"mtkit-{os.getpid()}"
    subprocess.run(["ip", "netns", "add", name], check=True)
    try:
        inside = ("ip", "netns", "exec", name)
        subprocess.run([*inside, "ip", "link", "set", "lo", "up"], check=True)
        yield inside
    finally:
        subprocess.run(["ip", "netns", "delete", name], check=True)


def drop(inside, rule):
    rules = f"table inet t {{ chain c {{ type filter hook input priority 0; icmp type echo-request {rule} drop; }}; }}"
    subprocess.run([*inside, "nft", "-f", "-"], input=rules + "\n", encoding="ascii", check=True)


def ping(folder, prefix, env=None):
    done = mtkit("check", write_site(folder), "--only", "vpn", "--json", cwd=folder, prefix=prefix, env=env)
    return done.returncode, by_id(done)["vpn"]


def test_a_clean_path_passes(namespace, tmp_path):
    status, result = ping(tmp_path, namespace)

    assert (status, result["measured"]["sent"], result["measured"]["lost"]) == (0, 20, 0)
    assert "crossed no tunnel" in result["advisories"][0]


@pytest.mark.parametrize(("rule", "lost"), [("icmp sequence 11", 1), ("", 4)])
def test_real_packet_loss_fails(rule, lost, namespace, tmp_path):
    drop(namespace, rule)

    status, result = ping(tmp_path, namespace)

    assert (status, result["verdict"], result["measured"]["lost"]) == (1, "fail", lost)


@pytest.mark.parametrize("path", ["", os.environ["PATH"]], ids=["no system ping", "nor may the system ping"])
def test_a_user_who_may_not_ping_gets_an_error_with_the_remedy(path, namespace, tmp_path):
    status, result = ping(tmp_path, (*namespace, *WITHOUT_RAW_SOCKETS, "env", f"PATH={path}"))

    assert (status, result["verdict"]) == (3, "error")
    assert "ping_group_range" in result["fix"]
