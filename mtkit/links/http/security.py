"""Authentication schemes, and TLS with the user's own certificates."""

import base64
import hmac
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from mtkit.base.catalog import Wording
from mtkit.base.decoding import read_bytes
from mtkit.base.errors import InputError
from mtkit.base.schema import Table

say = Wording(__file__)


class Auth(Table):
    scheme: Literal["bearer", "basic", "header", "none"]
    header: str = "X-API-Key"
    user: str = "trader"

    def headers(self, secret: str) -> dict[str, str]:
        if self.scheme == "bearer":
            return {"Authorization": f"Bearer {secret}"}
        if self.scheme == "basic":
            return {"Authorization": "Basic " + base64.b64encode(f"{self.user}:{secret}".encode()).decode()}
        return {self.header: secret} if self.scheme == "header" else {}

    def accepts(self, headers: Mapping[str, str], secret: str) -> bool:
        for name, wanted in self.headers(secret).items():
            given = headers.get(name.lower(), "")
            if self.scheme != "header":  # the scheme's name may come in any case
                scheme, _, credentials = given.partition(" ")
                given = f"{scheme.capitalize()} {credentials.strip()}"
            if not hmac.compare_digest(given.encode(), wanted.encode()):
                return False
        return True

    def describe(self) -> str:
        forms = {"bearer": "Authorization: Bearer TOKEN", "basic": f"Authorization: Basic base64({self.user}:TOKEN)"}
        return forms.get(self.scheme, f"{self.header}: TOKEN")


def server_tls(certificate: Path, key: Path, client_ca: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    with _pem(certificate, key):
        context.load_cert_chain(certificate, key, password="")
    if client_ca is not None:
        with _pem(client_ca):
            context.load_verify_locations(client_ca)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def client_tls(ca: Path, identity: tuple[Path, Path] | None) -> ssl.SSLContext:
    """Trusts that CA alone. `identity` is the certificate and key to show to a server that asks."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with _pem(ca):
        context.load_verify_locations(ca)
    if identity is not None:
        with _pem(*identity):
            context.load_cert_chain(*identity, password="")
    return context


@contextmanager
def _pem(*paths: Path) -> Iterator[None]:
    for path in paths:
        read_bytes(path, limit_mb=4)
    try:
        yield
    except OSError:
        raise InputError(say("not_pem"), paths[0]) from None
