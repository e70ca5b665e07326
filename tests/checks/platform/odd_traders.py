"""Making the simulator differ in ways that could earn a false verdict, or leave power moved."""

from mtkit.checks.platform.sim.ems import Ems
from mtkit.checks.platform.site import PlatformSite


def wrap(monkeypatch, owner, name, around):
    """`around` gets the original first."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **keywords: around(original, *arguments, **keywords))


def site_with(**bid):
    bid = {"code": 90001, "product": "spinning", "resource": 1, "capacity_mw": 1} | bid
    return PlatformSite(trader={"name": "x", "id": "12345678"}, endpoint={"host": "127.0.0.1"}, bid=[bid])


def showing_at_first(monkeypatch, values):
    wrap(monkeypatch, Ems, "begin", lambda begin, ems: begin(ems) or ems._server.publish(ems._subject, values))
