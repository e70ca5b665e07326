"""`mtkit init`: by flags, by questions, from a CID file and from the endpoint. What it writes must load."""

import os
import subprocess
import tomllib

import pytest

from mtkit.suite.installed import load_site
from tests.commands.in_process import mtkit
from tests.peers.processes import libiec61850_trader
from tests.support import ENVIRONMENT, MTKIT, free_port, write_site

CID = """<?xml version="1.0" encoding="{encoding}"?>
<SCL xmlns="http://www.iec.ch/61850/2003/SCL">
<Header id="範例能源"/>
<Communication><SubNetwork><ConnectedAP><Address><P type="IP">{host}</P></Address></ConnectedAP></SubNetwork>
</Communication>
<IED name="AS"><AccessPoint><Server>
<LDevice inst="G90001"><LN prefix="QSE" lnClass="GGIO" inst="01">
<DOI name="IntIn1"><DAI name="stVal"><Val>4541302</Val></DAI></DOI>
<DOI name="IntIn3"><DAI name="stVal"><Val>4</Val></DAI></DOI></LN></LDevice>
<LDevice inst="G90002"><LN prefix="DRE" lnClass="GGIO" inst="01"/></LDevice>
<LDevice inst="G90003"><LN prefix="SUP" lnClass="GGIO" inst="01"/></LDevice>
<LDevice inst="R00001"><LN prefix="DRE" lnClass="MMXU" inst="01"/></LDevice>
<LDevice inst="R00003"><LN prefix="SPI" lnClass="MMXU" inst="01"/></LDevice>
</Server></AccessPoint></IED></SCL>
"""


def bids(folder):
    return [(bid.code, bid.product, bid.resource) for bid in load_site(folder / "site.toml").site.bid]


@pytest.mark.parametrize("language", ["en", "zh-TW"])
@pytest.mark.parametrize("protocol", ["iec61850", "dnp3"])
def test_flags_give_a_site_file_that_loads(language, protocol, tmp_path):
    name = 'O\'Brien "範例" \\ $id ${host} {x}\n[[bid]]'
    flags = [
        "--name",
        name,
        "--id",
        "０４５４１３０２",
        "--protocol",
        protocol,
        "--bid",
        "90001，90002,",
        "--resource",
        7,
    ]

    done = mtkit("init", *flags, "--product", "E-dReg", "--capacity-mw", 2.5, "--lang", language, cwd=tmp_path)

    site = load_site(tmp_path / "site.toml").site
    assert done.returncode == 0 and "host" in done.stdout  # which was left at its default
    assert (site.trader.name, site.trader.id) == (name, "04541302")
    assert site.endpoint.port == {"iec61850": 102, "dnp3": 20000}[protocol]
    assert bids(tmp_path) == [(90001, "edreg", 7), (90002, "edreg", 8)]
    assert ("mtkit profile points.csv" in done.stdout) == (protocol == "dnp3")


def test_the_next_step_that_it_names_works(tmp_path):
    assert "mtkit check site.toml --plan" in mtkit("init", cwd=tmp_path).stdout
    assert mtkit("check", "site.toml", "--plan", cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--id", "123"], "--id"),
        (["--bid", ""], "--bid"),
        (["--bid", "90001,90002", "--resource", "99999"], "--resource"),
        (["--address", "1"], "master's address"),
        (["--address", "65519", "--bid", "90001,90002"], "--address"),
        (["--protocol", "iec61850", "--points", "list.csv"], "This is for dnp3"),
        (["--cid", "absent.cid"], "absent.cid"),
        (["--browse", "--port", None], "Nothing is listening"),
        (["nowhere/site.toml"], "cannot be written"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(flags, words, tmp_path):
    done = mtkit("init", *(free_port() if flag is None else flag for flag in flags), cwd=tmp_path)

    assert done.returncode == 2 and words in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("there", ["site.toml", "site-points-spinning.toml"])
def test_nothing_is_overwritten_or_half_written(there, tmp_path):
    (tmp_path / "list.csv").write_text("signal,index\nbid.code,1\n", "utf-8")
    (tmp_path / there).write_text("mine", "utf-8")

    done = mtkit("init", "--points", "list.csv", "--product", "spinning", cwd=tmp_path)

    assert done.returncode == 2 and f"{there}: This file exists" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"list.csv", there}
    assert (tmp_path / there).read_text("utf-8") == "mine"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_questions_at_a_terminal_are_asked_again_until_the_answer_will_do(tmp_path):
    endpoint = ["127.0.0.2", "DNP3", "", "3", "4"]
    answers = [*endpoint, "範例能源", "123", "12345678", "90001 90002", "5", "nope", "sReg", "2", "5", "6", "", ""]
    keyboard, terminal = os.openpty()
    os.write(keyboard, "\n".join([*answers, ""]).encode())

    done = subprocess.run([*MTKIT, "init"], cwd=tmp_path, env=ENVIRONMENT, stdin=terminal, stderr=terminal, timeout=30)

    os.close(terminal)
    os.close(keyboard)
    written = tomllib.loads((tmp_path / "site.toml").read_text("utf-8"))
    assert done.returncode == 0 and written["trader"] == {"name": "範例能源", "id": "12345678"}
    assert list(written["endpoint"].values()) == ["127.0.0.2", "dnp3", 20000, 3, 4]
    assert bids(tmp_path) == [(90001, "sreg", 5), (90002, "supplemental", 6)]


@pytest.mark.parametrize(("declared", "encoding"), [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("Big5", "cp950")])
def test_a_cid_file_gives_the_address_the_trader_and_the_bid_codes(declared, encoding, tmp_path):
    (tmp_path / "a.cid").write_text(CID.format(encoding=declared, host="127.0.0.9"), encoding)

    done = mtkit("init", "--cid", "a.cid", cwd=tmp_path)

    site = load_site(tmp_path / "site.toml").site
    assert (site.endpoint.host, site.trader.id) == ("127.0.0.9", "04541302")
    assert bids(tmp_path) == [(90001, "spinning", 3), (90002, "dreg", 1), (90003, "supplemental", 2)]
    assert "paired in order" in done.stdout


def test_a_cid_file_with_a_listening_address_and_the_device_names_of_2022(tmp_path):
    text = CID.format(encoding="UTF-8", host="0.0.0.0").replace('"AS"', '""').replace("G90001", "G8477")
    text = text.replace("R00003", "R8623").replace("</Server>", '<LDevice inst="LOG1"/></Server>')
    (tmp_path / "a.cid").write_text(text, "utf-8")

    done = mtkit("init", "--cid", "a.cid", cwd=tmp_path)

    assert "listen on every interface" in " ".join(done.stdout.split())
    assert load_site(tmp_path / "site.toml").site.endpoint.host == "127.0.0.1"
    assert bids(tmp_path) == [(8477, "spinning", 8623), (90002, "dreg", 1), (90003, "supplemental", 2)]


def test_a_placeholder_in_a_cid_file_is_not_taken_for_an_address(tmp_path):
    (tmp_path / "a.cid").write_text(CID.format(encoding="UTF-8", host="(to be set)"), "utf-8")

    done = mtkit("init", "--cid", "a.cid", "--bid", "90002", cwd=tmp_path)

    assert "check them there: --host" in done.stdout
    assert bids(tmp_path) == [(90002, "dreg", 1)]


@pytest.mark.parametrize(
    ("text", "words"), [("<SCL><IED>", "XML is broken"), ("<html/>", "not an SCL"), ("<SCL/>", "No logical device")]
)
def test_a_file_that_is_no_model(text, words, tmp_path):
    (tmp_path / "a.cid").write_text(text, "utf-8")

    done = mtkit("init", "--cid", "a.cid", cwd=tmp_path)

    assert done.returncode == 2 and words in done.stderr


@pytest.mark.parametrize("product", ["supplemental", "sreg"])
def test_browsing_finds_the_bid_code_and_operates_nothing(product, tmp_path):
    with libiec61850_trader(product) as trader:
        done = mtkit("init", "--browse", "--port", trader.port, cwd=tmp_path)

        assert trader.controls() == []
    assert bids(tmp_path) == [(90001, product, 1)]
    assert "check them there: --host, --protocol, --name, --capacity-mw." in done.stdout


@pytest.mark.parametrize(("only", "commands"), [("1", False), ("2.1", True)])
def test_a_plan_speaks_of_permission_only_if_it_has_a_command(only, commands, tmp_path):
    done = mtkit("check", write_site(tmp_path), "--plan", "--only", only, cwd=tmp_path)

    assert (done.returncode, "--allow-commands" in done.stdout) == (0, commands)
