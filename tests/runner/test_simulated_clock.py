import asyncio
import socket
import threading
import time

from mtkit.base.taps import Tap, TappedSocket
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


def test_time_does_not_skip_before_a_hang_up_is_noticed():
    clock, noticed = SimulatedClock(0), []

    class Slow(Tap):
        def received(self, data):
            time.sleep(0.05)

    def read_to_the_end(sock):
        with sock:
            sock.recv(1)
            noticed.append(clock.now())

    async def hang_up(sock):
        await asyncio.sleep(5)
        sock.shutdown(socket.SHUT_RDWR)
        await asyncio.sleep(100)

    with socket.create_server(("127.0.0.1", 0)) as listener, asyncio.Runner(loop_factory=clock.new_loop) as runner:
        pair = socket.create_connection(listener.getsockname()), listener.accept()[0]
        ends = [TappedSocket(sock, [Slow(), clock.tap(sock)]) for sock in pair]
        for end in ends:
            threading.Thread(target=read_to_the_end, args=(end,), daemon=True).start()
        runner.run(hang_up(ends[0]))

    assert noticed == [5, 5]
