"""The rules on objects, qualifiers and sizes."""

import json

from mtkit.judge.verdicts import judge_folder
from mtkit.record.folder import RunFolder
from tests.checks.dreams.runs import finding, run, site, told, verdicts
from tests.support import journal_of


def test_what_no_fault_of_the_simulator_sends_is_judged_from_the_journal(tmp_path):
    assert run(tmp_path, site(others=0), only="objects sizes", window_s=5).verdict == "pass"
    entries = journal_of(tmp_path / "run")
    report = next(entry for entry in entries if entry.get("objects"))
    report["objects"][0][2] = 0x39  # a 32-bit count and index
    entries.append(entries[-1] | {"seq": len(entries) + 1, "kind": "garbled", "detail": "CRC: 300 bytes", "packet": 77})
    (tmp_path / "run" / "journal.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries), "utf-8")

    results = judge_folder(RunFolder(tmp_path / "run"))

    assert verdicts(results) == {"objects": "fail", "sizes": "fail"}
    assert "AI 0 (current A) comes in group 32 with qualifier 0x39" in told(finding(results, "objects"))
    assert "frame 77" in told(finding(results, "sizes"))
