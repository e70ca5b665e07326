import asyncio
import socket

from mtkit.sim.clock import SimulatedClock


def test_time_does_not_skip_past_a_connection_that_waits_to_be_accepted():
    clock = SimulatedClock(0)

    async def accepted_at(listener):
        sock, _ = await asyncio.get_running_loop().sock_accept(listener)
        sock.close()
        return clock.now()

    async def connect_and_wait(listener):
        accepting = asyncio.create_task(accepted_at(listener))
        await asyncio.sleep(5)
        with socket.create_connection(listener.getsockname()):
            await asyncio.sleep(100)
        return await accepting

    with socket.create_server(("127.0.0.1", 0)) as listener, asyncio.Runner(loop_factory=clock.new_loop) as runner:
        listener.setblocking(False)
        assert runner.run(connect_and_wait(listener)) == 5
