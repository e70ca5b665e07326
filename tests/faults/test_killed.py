"""A run that is killed, or whose journal ends anywhere, opens and is judged on what it holds."""

import random
import shutil
import signal

import pytest

from mtkit.base.errors import InputError
from mtkit.base.text import Language
from mtkit.judge.verdicts import judge_folder
from mtkit.judge.verification import verify
from mtkit.record.folder import RunFolder
from mtkit.record.journal import JournalReader
from mtkit.record.manifest import refuse_altered
from mtkit.report.outputs import write_outputs
from tests.faults.runs import posix_only, stricken
from tests.peers.processes import libiec61850_trader
from tests.support import journal_of, mtkit, running, simulated_run, verdicts, write_site

pytestmark = posix_only


def killed(folder, moment, *arguments):
    with running(stricken("SIGKILL", moment, *arguments), cwd=folder) as process:
        process.communicate(timeout=300)
    assert process.returncode == -signal.SIGKILL
    return RunFolder(folder / "run")


@pytest.mark.real_time
@pytest.mark.parametrize("entry", [1, *random.Random(9).sample(range(8, 30), 3)])
def test_the_journal_holds_every_command_that_the_trader_got(entry, tmp_path):
    with libiec61850_trader("supplemental", "silent-reply") as trader:
        flags = ("--only", "2.1,3.1,4.3", "--allow-commands", "--out", "run")
        (tmp_path / "own.toml").write_text("settings.reply_s.value = 1", encoding="utf-8")
        site = write_site(tmp_path, trader.port, bid='profile = "own.toml"')
        folder = killed(tmp_path, f"seq:{entry}", "check", site, *flags)
        arrived = trader.controls()

    journal, results = journal_of(folder.path), judge_folder(folder)
    commands = sum(each["kind"] == "command" for each in journal)
    assert len(journal) == entry
    assert commands - 1 <= len(arrived) <= commands
    assert verdicts(results)["4.3"] != "pass" and "error" not in verdicts(results).values()
    assert results.exit_status != 0
    assert not arrived or any("NOT RESTORED" in alarm.en for alarm in results.alarms)


def test_killed_before_the_first_entry_nothing_was_sent_and_the_folder_says_what_it_lacks(tmp_path):
    with libiec61850_trader("supplemental") as trader:
        flags = ("--allow-commands", "--out", "run")
        folder = killed(tmp_path, "open:journal.jsonl", "check", write_site(tmp_path, trader.port), *flags)

        assert trader.controls() == []
    with pytest.raises(InputError, match=r"no journal\.jsonl"):
        RunFolder.open(folder.path)
    folder.journal.write_bytes(b'{"format":1,"se')
    with pytest.raises(InputError, match="holds no entry"):
        JournalReader(folder.journal)


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    parent = tmp_path_factory.mktemp("judged")
    write_outputs(RunFolder(parent / "run"), simulated_run(parent, only=("1.5",)), Language.EN)
    return parent / "run"


@pytest.mark.parametrize("name", ["manifest.json", "report.pdf"])
def test_killed_while_an_output_is_written_judging_again_makes_the_folder_whole(name, judged, tmp_path):
    shutil.copytree(judged, tmp_path / "run")
    folder = killed(tmp_path, f"os.rename:{name}.part", "judge", "run")

    refuse_altered(folder)
    write_outputs(folder, judge_folder(folder), Language.EN)

    assert verify(folder.path).breaches == []
    assert not list(folder.path.glob("*.part"))


def test_killed_between_taking_a_late_file_and_writing_the_manifest(judged, tmp_path):
    shutil.copytree(judged, tmp_path / "run")
    folder = killed(tmp_path, "kind:input", "judge", "run", "--ami", judged / "inputs" / "ami-90001.csv")

    with pytest.raises(InputError, match=r"journal\.jsonl"):  # the results that a report would show are out of date
        refuse_altered(folder, relying_on=("results.json",))
    assert mtkit("judge", "run", cwd=tmp_path).returncode == 0
    assert verify(folder.path).breaches == []


def test_no_other_entry_may_be_added_to_a_judged_journal(judged, tmp_path):
    folder = RunFolder(shutil.copytree(judged, tmp_path / "run"))
    seq = len(journal_of(folder.path)) + 1
    with folder.journal.open("a", encoding="utf-8") as file:
        file.write(f'{{"seq":{seq},"time":"2026-03-10T04:00:00Z","mono":1,"kind":"restored","change":1}}\n')

    with pytest.raises(InputError, match=r"journal\.jsonl"):
        refuse_altered(folder)
