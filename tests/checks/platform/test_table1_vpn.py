"""The ping test in a network namespace of its own, where loss is real and permission can be taken away."""

import os
import subprocess

import pytest

from tests.support import by_id, mtkit, need_program, need_root, write_site

NEAR, NEAR_TOO, FAR = "192.0.2.1", "192.0.2.3", "192.0.2.2"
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


def ping(folder, prefix, env=None, host="127.0.0.1", pings=20):
    site = write_site(folder, more=f'[vpn]\nhost = "{host}"\npings = {pings}')
    done = mtkit("check", site, "--only", "vpn", "--json", cwd=folder, prefix=prefix, env=env)
    return done.returncode, by_id(done)["vpn"]


@pytest.fixture
def tunnel(namespace):
    """A second namespace, FAR, at the other end of a virtual cable from NEAR."""
    name = f"{namespace[-1]}-far"
    subprocess.run(["ip", "netns", "add", name], check=True)
    try:
        cable = ["ip", "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", name]
        subprocess.run([*namespace, *cable], check=True)
        for inside, addresses in ((namespace, [NEAR, NEAR_TOO]), (("ip", "netns", "exec", name), [FAR])):
            for address in addresses:
                subprocess.run([*inside, "ip", "address", "add", f"{address}/24", "dev", "wire"], check=True)
            subprocess.run([*inside, "ip", "link", "set", "wire", "up"], check=True)
        yield namespace
    finally:
        subprocess.run(["ip", "netns", "delete", name], check=True)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", NEAR, NEAR_TOO])
def test_this_machines_own_address_shows_nothing(host, tunnel, tmp_path):
    status, result = ping(tmp_path, tunnel, host=host, pings=4)

    assert (status, result["verdict"], result["measured"]["lost"]) == (3, "inconclusive", 0)
    assert "crossed no tunnel" in result["summary"]


@pytest.mark.parametrize("binds_anything", [0, 1])
def test_a_clean_path_passes(binds_anything, tunnel, tmp_path):
    subprocess.run([*tunnel, "sh", "-c", f"echo {binds_anything} > /proc/sys/net/ipv4/ip_nonlocal_bind"], check=True)

    status, result = ping(tmp_path, tunnel, host=FAR)

    assert (status, result["measured"]["sent"], result["measured"]["lost"]) == (0, 20, 0)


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
