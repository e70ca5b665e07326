"""Items 7-1 and 7-2: the scans, which a person attests."""

import hashlib

from tests.checks.dreams.runs import write
from tests.commands.in_process import mtkit
from tests.support import by_id, free_port


def test_a_scan_passes_on_a_persons_word_with_its_report(tmp_path):
    (tmp_path / "scan.pdf").write_bytes(b"%PDF the report")
    scan = '[[scan]]\nitem = "{}"\nreport = "scan.pdf"\n'
    signed = scan + 'clean = {}\nattested_by = "operator-1"\n'

    def outcome(more):
        return by_id(mtkit("check", write(tmp_path, more, free_port()), "--only", "7", "--json", cwd=tmp_path))

    attested, unattested = (
        outcome(signed.format("7-1", "true") + signed.format("7-2", "false")),
        outcome(scan.format("7-1")),
    )

    assert [result["verdict"] for result in attested.values()] == ["pass", "fail"]
    assert "operator-1" in attested["7-1"]["attestations"][0]
    assert hashlib.sha256(b"%PDF the report").hexdigest() in attested["7-1"]["details"][0]
    assert [result["verdict"] for result in unattested.values()] == ["inconclusive"] * 2
