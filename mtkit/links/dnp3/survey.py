"""A first look at what outstations serve, for a person to compare with a point list."""

from collections.abc import Mapping, Sequence

from mtkit.base.catalog import Wording
from mtkit.base.text import Text, listing
from mtkit.links.dnp3.app.messages import Ask, Request
from mtkit.links.dnp3.app.objects import Item, Table
from mtkit.links.dnp3.master.channel import Handlers
from mtkit.links.dnp3.master.master import Master, background_loop
from mtkit.links.dnp3.points import Address, addresses_of
from mtkit.links.interface import Point
from mtkit.links.tcp import Peer

say = Wording(__file__)

_OUTPUTS = (Request(Ask.POLL, table=Table.DO), Request(Ask.POLL, table=Table.AO))  # class 0 need not hold them


def survey(peer: Peer, master_address: int, subjects: Sequence[Sequence[Point]]) -> list[Text]:
    """A line for each point, with the name that the profile has for it. Reads present values and nothing else."""
    expected = {address: name for points in subjects for name, address in addresses_of(points).items()}
    numbers = sorted({address.outstation for address in expected})
    master = Master(peer, master_address, Handlers(), background_loop())
    master.connect()
    try:
        rounds = [master.run(master.request_each(numbers, Request(Ask.POLL, (0,))))]
        if not rounds[0]:
            raise master.silence_of(numbers[0])
        rounds += [master.run(master.request_each(list(rounds[0]), request)) for request in _OUTPUTS]
    finally:
        master.close()
    lines = []
    for number in numbers:
        answers = [each[number] for each in rounds if number in each]
        if answers:
            lines += _described(number, [item for answer in answers for item in answer.items], expected)
            lines += [say("undecoded", problem=answer.problem) for answer in answers if answer.problem]
        else:
            lines.append(master.silence_of(number).cause.summary)
    return lines


def _described(number: int, items: Sequence[Item], expected: Mapping[Address, str]) -> list[Text]:
    points = {key: item for item in items if (key := item.key)}
    lines = [say("outstation", address=number, count=len(points))]
    for (table, index), item in sorted(points.items()):
        flags = "-" if item.flags is None else f"0x{item.flags:02X}"
        row = f"  {table} {index:<5} {item.type_name:<16} {item.value!s:>14}  {flags:<4}"
        row += f"  {expected.get(Address(number, table, index), '')}"
        lines.append(Text.plain(row.rstrip()) if item.is_good else say("not_good", row=row.rstrip()))
    if others := sorted({(item.group, item.variation) for item in items if item.key is None}):
        lines.append(say("others", objects=listing(f"g{group}v{variation}" for group, variation in others)))
    absent = [name for at, name in expected.items() if at.outstation == number and at.key and at.key not in points]
    return [*lines, say("absent", names=listing(absent, most=12))] if absent else lines
