"""One HTTP request that goes to the address given and nowhere else: no proxy, no redirect, no second try."""

import asyncio
import ssl
from collections.abc import Mapping
from dataclasses import dataclass

from mtkit.links.http.messages import LARGEST_BODY


@dataclass(frozen=True)
class Reply:
    status: int | None = None
    body: bytes = b""
    trouble: str | None = None  # "unreachable" and "tls": nothing was sent. "timeout" and "broken": it may have been.

    @property
    def succeeded(self) -> bool:
        return self.status is not None and self.status // 100 == 2


def send(
    method: str, url: str, headers: Mapping[str, str], body: bytes, timeout_s: float, tls: ssl.SSLContext | None = None
) -> Reply:
    """Blocks. Each wait is limited to `timeout_s`, and the whole to twice that, however slowly the peer answers."""
    return asyncio.run(_send(method, url, headers, body, timeout_s, tls))


async def _send(
    method: str, url: str, headers: Mapping[str, str], body: bytes, timeout_s: float, tls: ssl.SSLContext | None
) -> Reply:
    import httpx

    # Loading the system's certificates takes long, and plain HTTP needs none.
    trust = tls or (
        ssl.create_default_context() if url.lower().startswith("https") else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    )
    try:
        async with (
            httpx.AsyncClient(verify=trust, trust_env=False, timeout=timeout_s) as client,
            asyncio.timeout(2 * timeout_s),
            client.stream(method, url, headers={"Accept-Encoding": "identity", **headers}, content=body) as response,
        ):
            content = b""
            async for chunk in response.aiter_raw():
                content += chunk
                if len(content) > LARGEST_BODY:
                    break
            return Reply(response.status_code, content)
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL, httpx.LocalProtocolError, ValueError) as error:
        return Reply(trouble="tls" if "SSL" in str(error) else "unreachable")
    except (httpx.TimeoutException, TimeoutError):
        return Reply(trouble="timeout")
    except (httpx.HTTPError, OSError):
        return Reply(trouble="broken")


def host_of(url: str) -> str | None:
    """As `send` would read it; None unless it is a plain HTTP or HTTPS URL without a user."""
    import httpx

    try:
        parsed = httpx.URL(url)
        usable = parsed.scheme in ("http", "https") and not parsed.userinfo and 0 < (parsed.port or 1) < 2**16
        return parsed.host if usable and parsed.host else None
    except (httpx.InvalidURL, ValueError):
        return None
