"""The quiet before a cue, without which a reply could not be told from a point that rises anyway."""

import asyncio
from dataclasses import replace
from functools import partial

from mtkit.base.clock import until
from mtkit.links.interface import Kind
from mtkit.site.profiles import Profile

from .base import Context, Step


def replies_in(profile: Profile) -> list[str]:
    return [name for name, signal in profile.signals.items() if signal.kind is Kind.DI]


def listening_first(steps: list[Step], awaiting: set[str], profile: Profile) -> list[Step]:
    """Those that await a reply begin with the quiet time. Listening adds up, so only the first takes longer."""
    first = next((step for step in steps if step.id in awaiting), None)
    return [
        replace(
            step,
            procedure=partial(_listen_then, step),
            seconds=step.seconds + profile.setting("quiet_s") * (step is first),
        )
        if step.id in awaiting
        else step
        for step in steps
    ]


async def pulses_over(context: Context, reply: str) -> None:
    """Wait for this reply and all earlier ones to end: a point that is still on cannot show what else raises it."""
    latest, rises = context.connection.latest[context.subject.id], context.connection.rises[context.subject.id]
    watched = [name for name in replies_in(context.profile) if name == reply or rises[name]]
    await until(lambda: not any(map(latest.get, watched)), 2 * context.profile.setting("pulse_s"))


async def _listen_then(step: Step, context: Context) -> None:
    connection, subject, seconds = context.connection, context.subject.id, context.profile.setting("quiet_s")

    def missing_s() -> float:
        # A point that was found on has been absent only since it fell.
        found_on = (name for name in replies_in(context.profile) if not connection.rises[subject][name])
        falls = (connection.fell_at[subject].get(name, 0) for name in found_on)
        return max(connection.attached_at[subject], *falls, 0) + seconds - asyncio.get_running_loop().time()

    if (step.actions or context.attended) and connection.is_up(subject):
        for _ in range(2):
            await asyncio.sleep(max(missing_s(), 0))
    await step.procedure(context)
