"""All that the API needs from the site file, the files that it names, and the environment."""

import os
import socket
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mtkit.base.catalog import Wording
from mtkit.base.errors import InputError
from mtkit.links.http.security import client_tls, server_tls
from mtkit.suite.installed import LoadedSite

from ...products import Product
from ..site import PlatformSite
from .contract import KEPT, kept_contracts, load_contracts, own_contract
from .schedules import read_schedule

say = Wording(__file__)


class ApiSetup:
    """Raises InputError for what is wrong in any of them."""

    def __init__(self, loaded: LoadedSite[PlatformSite], *, needs_secrets: bool = True, serves: bool = True) -> None:
        site, api = loaded.site, loaded.site.api

        def path(name: str | None) -> Path | None:
            return loaded.folder / name if name else None

        self.bids = {bid.code: bid for bid in site.bid if bid.product is Product.EDREG}
        kept = loaded.kept / KEPT if loaded.kept else None  # the run of an earlier release may lack it
        if kept and kept.exists():
            self.contracts = kept_contracts(kept)
        else:
            self.contracts = load_contracts(own_contract(site, loaded.folder))
        self.trader = int(site.trader.id)
        self.callback_hosts = {_plain(host) for host in api.callback_hosts or (site.endpoint.host,)}
        self.callers = self.callback_hosts | {_plain(site.endpoint.host)}
        self.token_variables = {"auth": api.token_env, "callback_auth": api.callback_token_env}
        if not serves:  # an onlooker needs no secret, certificate or schedule
            return
        self.schedules = {
            code: read_schedule(file, bid) for code, bid in self.bids.items() if (file := path(bid.schedule))
        }
        self.token = _secret(api.token_env)
        self.callback_token = _secret(api.callback_token_env)
        if self.contracts[0].callback_auth.scheme != "none" and needs_secrets and not self.callback_token:
            raise InputError(say("no_callback_token", variable=api.callback_token_env), loaded.path)
        certificate, key, callback_ca = path(api.certificate), path(api.key), path(api.callback_ca)
        identity = (certificate, key) if certificate and key else None
        self.server_tls = server_tls(*identity, path(api.client_ca)) if identity else None
        self.callback_tls = client_tls(callback_ca, identity) if callback_ca else None

    def may_call(self, host: str | None) -> bool:
        return host is not None and _plain(host) in self.callback_hosts


def addresses_of(hosts: Iterable[str]) -> set[str]:
    """May block, on a name."""
    found = set()
    for host in hosts:
        with suppress(OSError):
            found |= {plain_address(str(entry[4][0])) for entry in socket.getaddrinfo(host, None)}
    return found


def plain_address(address: str) -> str:
    return address.partition("%")[0].removeprefix("::ffff:")


def _plain(host: str) -> str:
    return "127.0.0.1" if host.lower() == "localhost" else host.lower()


def _secret(variable: str) -> str:
    secret = os.environ.get(variable, "").strip()
    if not (secret.isascii() and secret.isprintable()):
        raise InputError(say("odd_token", variable=variable))
    return secret
