import asyncio

import pytest

from mtkit.base.clock import uninterrupted


@pytest.mark.parametrize("work_fails", [False, True])
def test_the_work_is_finished_and_the_cancellation_is_not_lost(work_fails):
    finished = []

    async def scenario():
        async def work():
            caller.cancel()
            await asyncio.sleep(0.01)
            finished.append(True)
            if work_fails:
                raise ConnectionError

        caller = asyncio.create_task(uninterrupted(work()))
        await asyncio.wait([caller])
        return caller.cancelled()

    assert asyncio.run(scenario())
    assert finished
