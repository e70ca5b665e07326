"""The TCP segment or the ping in a frame."""

import ipaddress
import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import dpkt
from dpkt import ethernet, icmp, icmp6, ip, ip6, sll, sll2, tcp

from mtkit.links.captures.files import Frame

Address = tuple[str, int]


class Segment(NamedTuple):
    time: float
    source: Address
    target: Address
    seq: int
    ack: int | None
    syn: bool
    ends: bool  # FIN or RST
    data: bytes
    length: int  # on the wire: more than the data's where the capture kept only its start


class Echo(NamedTuple):
    time: float
    source: str
    target: str
    is_request: bool
    number: tuple[int, int]  # its id and its sequence


def _raw(data: bytes) -> Any:
    return (ip6.IP6 if data[0] >> 4 == 6 else ip.IP)(data)


def _inside(kind: Callable[[bytes], Any]) -> Callable[[bytes], Any]:
    def unwrapped(data: bytes) -> Any:
        frame = kind(data)
        tagged = isinstance(frame.data, bytes) and getattr(frame, "ethtype", 0) == ethernet.ETH_TYPE_8021Q
        return _raw(frame.data[4:]) if tagged else frame.data

    return unwrapped


LINK_TYPES: dict[int, Callable[[bytes], Any]] = {
    1: _inside(ethernet.Ethernet),  # with any VLAN tags
    113: _inside(sll.SLL),
    276: _inside(sll2.SLL2),
    **dict.fromkeys((0, 108), lambda data: _raw(data[4:])),  # loopback on Windows and BSD
    **dict.fromkeys((12, 14, 101, 228, 229), _raw),  # a tunnel's interface
}


def decoded(frame: Frame) -> Segment | Echo | None:
    try:
        packet = LINK_TYPES[frame.link_type](frame.data)
    except (dpkt.Error, struct.error, LookupError, ValueError, AttributeError, RecursionError):
        return None
    if not isinstance(packet, ip.IP | ip6.IP6):
        return None
    inner, source, target = packet.data, _host(packet.src), _host(packet.dst)
    if isinstance(inner, tcp.TCP):
        flags, data = inner.flags, bytes(inner.data)
        length = packet.len - 4 * (packet.hl + inner.off) if isinstance(packet, ip.IP) else 0
        ack = inner.ack if flags & tcp.TH_ACK else None
        ends, ends_of = bool(flags & (tcp.TH_FIN | tcp.TH_RST)), ((source, inner.sport), (target, inner.dport))
        return Segment(
            frame.time, *ends_of, inner.seq, ack, bool(flags & tcp.TH_SYN), ends, data, max(length, len(data))
        )
    if isinstance(inner, icmp.ICMP | icmp6.ICMP6) and isinstance(inner.data, icmp.ICMP.Echo | icmp6.ICMP6.Echo):
        asks = inner.type == (icmp.ICMP_ECHO if isinstance(inner, icmp.ICMP) else icmp6.ICMP6_ECHO_REQUEST)
        return Echo(frame.time, source, target, asks, (inner.data.id, inner.data.seq))
    return None


@lru_cache(4096)
def _host(packed: bytes) -> str:
    return str(ipaddress.ip_address(packed))
