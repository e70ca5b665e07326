"""An upload that is too large for memory."""

import asyncio
from http import HTTPStatus
from pathlib import Path

from fastapi import Request
from starlette.requests import ClientDisconnect

CAPTURE_LIMIT_MB = 1024
_STALLED_S = 60


async def save_body(request: Request, path: Path, limit: int) -> int | None:
    """The status with which to refuse it, if any."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        return HTTPStatus.REQUEST_ENTITY_TOO_LARGE
    loop = asyncio.get_running_loop()
    try:
        with path.open("wb") as file:
            async with asyncio.timeout(_STALLED_S) as patience:
                async for chunk in request.stream():
                    if file.tell() + len(chunk) > limit:
                        return HTTPStatus.REQUEST_ENTITY_TOO_LARGE
                    file.write(chunk)
                    patience.reschedule(loop.time() + _STALLED_S)
    except (TimeoutError, ClientDisconnect):
        return HTTPStatus.REQUEST_TIMEOUT
    except OSError:
        return HTTPStatus.INSUFFICIENT_STORAGE
    return None
