"""Capture files of made-up TCP connections, written without the library that reads them."""

import ipaddress
import struct

CLIENT, SERVER = ("127.0.0.2", 40000), ("127.0.0.1", 102)
FIN, SYN, ACK = 1, 2, 16
FRAMINGS = {
    "ethernet": (1, bytes(12) + b"\x08\x00"),
    "vlan": (1, bytes(12) + b"\x81\x00\x00\x07\x08\x00"),
    "loopback": (0, b"\x02\0\0\0"),
    "cooked": (113, bytes(14) + b"\x08\x00"),
    "cooked 2": (276, b"\x08\x00" + bytes(18)),
    "raw": (101, b""),
}


def segment(source, target, seq, ack, data=b"", flags=ACK):
    hosts = b"".join(ipaddress.ip_address(end[0]).packed for end in (source, target))
    tcp = struct.pack("!HHIIBBHHH", source[1], target[1], seq % 2**32, ack % 2**32, 0x50, flags, 9999, 0, 0) + data
    return struct.pack("!BBHIBBH", 0x45, 0, 20 + len(tcp), 0, 64, 6, 0) + hosts + tcp


def conversation(turns, client=CLIENT, server=SERVER, first=2**32 - 20):
    """The packets of a whole connection. A turn is whether the client speaks, and the bytes."""
    ends, at = {True: (client, server), False: (server, client)}, {True: first + 1, False: 501}
    packets = [segment(client, server, first, 0, flags=SYN), segment(server, client, 500, first + 1, flags=SYN | ACK)]
    for side, data in turns:
        packets.append(segment(*ends[side], at[side], at[not side], data))
        at[side] += len(data)
    packets.append(segment(client, server, at[True], at[False], flags=FIN | ACK))
    return [*packets, segment(server, client, at[False], at[True] + 1, flags=FIN | ACK)]


def pcap(timed, framing="ethernet", order="<"):
    link_type, head = FRAMINGS[framing]
    records = (
        struct.pack(f"{order}4I", int(time), round(time % 1 * 1e6), *[len(head + packet)] * 2) + head + packet
        for time, packet in timed
    )
    return struct.pack(f"{order}IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type) + b"".join(records)


def pcapng(timed, framing="ethernet", order="<"):
    """On the second of two interfaces, which counts nanoseconds."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack(f"{order}II", kind, len(body) + 12) + body + struct.pack(f"{order}I", len(body) + 12)

    link_type, head = FRAMINGS[framing]
    blocks = [
        block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack(f"{order}HHI", 105, 0, 0)),
        block(1, struct.pack(f"{order}HHIHHB3xI", link_type, 0, 0, 9, 1, 9, 0)),
    ]
    for time, packet in timed:
        fields = 1, *divmod(round(time * 1e9), 2**32), *[len(head + packet)] * 2
        blocks.append(block(6, struct.pack(f"{order}5I", *fields) + head + packet))
    return b"".join(blocks)
