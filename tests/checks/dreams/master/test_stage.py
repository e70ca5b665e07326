"""Steps share the connection, in any order, and none spoils another."""

from mtkit.checks.dreams.site import DreamsSite
from tests.checks.dreams.runs import entries, run, site, verdicts
from tests.support import START


def test_a_probe_that_runs_without_item_2_4_need_not_keep_clear_of_the_quarter_hour(tmp_path):
    results = run(tmp_path, site(others=0), only="retry", window_s=130, start=START - START % 900 + 765)

    assert verdicts(results) == {"retry": "pass"}


def test_each_step_can_be_taken_alone_backwards_and_again(tmp_path):
    async def drive(run):
        async def one_by_one():
            await run.connect(keep_trying=True)
            for step in [*reversed(run.plan.steps), run.plan.step("4", "system"), run.plan.step("4", "classes")]:
                await run.take(step)

        await run.carry_out(one_by_one)

    assert set(verdicts(run(tmp_path, site("storage", others=0), drive=drive)).values()) == {"pass"}


def test_several_test_plants_of_both_kinds_spoil_nothing_for_each_other(tmp_path):
    plants = [
        {"address": 4 + n, "kind": kind, "controllable": True, "rated_kw": 500}
        for n, kind in enumerate(["renewable", "storage", "renewable"])
    ]
    head = {"suite": "dreams", "with_scans": False, "endpoint": {"host": "127.0.0.1"}}

    results = run(tmp_path, DreamsSite.model_validate(head | {"plant": plants}), only="1 2-3 3 5 6 retry")

    assert results.verdict == "pass"
    assert [entry["scope"] for entry in entries(tmp_path, "cutting")] == ["system", "logger", "logger", "logger"]
