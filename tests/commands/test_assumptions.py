"""The terminal shows the assumptions that bear on what did not pass, and counts the rest."""

from tests.commands.in_process import mtkit


def test_those_of_a_pass_are_counted_unless_asked_for(tmp_path):
    def shown(*flags):
        demo = ("demo", "--only", "4.1,4.2", "--lang", "en")
        return " ".join(mtkit(*demo, *flags, cwd=tmp_path).stdout.split())

    everything, clean, failed = shown("--assumptions"), shown(), shown("--fault", "silent-service-end")

    assert ("(quiet_s)" in everything, "behind the passes" in everything) == (True, False)
    assert ("(quiet_s)" in clean, "Assumptions behind the passes: " in clean) == (False, True)
    assert ("(reply_s)" in failed, "(quiet_s)" in failed) == (True, False)
