"""Runs with a person at the EMS."""

import asyncio
from dataclasses import replace

from mtkit.checks.platform.site import Triggers
from mtkit.runner.live import make_plan


class Person:
    name = "operator-1"

    def __init__(self, answer):
        self.answer, self.asked = answer, []

    async def ask(self, question):
        self.asked.append(question.text.en)
        await asyncio.sleep(5)
        typed = self.answer(question.text.en)
        if typed is None:  # says nothing
            await asyncio.Event().wait()
        return question.parse(typed)


def without_triggers(person, **triggers):
    async def drive(run):
        loaded = run.plan.loaded
        site = loaded.site.model_copy(update={"triggers": Triggers(**triggers)})
        run.plan, run.operator = make_plan(replace(loaded, site=site), run.plan.options), person
        await run.carry_out()

    return drive
