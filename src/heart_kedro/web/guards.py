"""What keeps patient data on this computer: who may ask, how much, and what the page may load."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BYTES = 64 * 2**20
TOO_LARGE = "the upload is larger than 64 MiB; shorten the recording, or use heart-kedro predict"
# Any port, so that the page also works through an SSH tunnel.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self' data:; media-src blob:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_STATUSES = {403: "forbidden", 404: "not_found", 409: "stale", 413: "too_large"}


def refusal(code: int, reason: str) -> JSONResponse:
    """Shaped like an answer with no label, so that a client reads both alike."""
    status = _STATUSES.get(code, "bad_request")
    content = {"label": "", "probabilities": {}, "status": status, "reason": reason}
    # Closing spares the server the rest of a body that it has refused.
    return JSONResponse(content, code, {"Connection": "close"} if code in (403, 413) else None)


class Guard:
    """Refuses other sites and oversized bodies, and puts the privacy headers on every response."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def receive_counting() -> Message:
            # A chunked body declares no length.
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BYTES:
                raise HTTPException(413, TOO_LARGE)
            return message

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        respond = _objection(Headers(scope=scope)) or self.app
        await respond(scope, receive_counting, send_guarded)


def _objection(headers: Headers) -> JSONResponse | None:
    host = headers.get("host", "")
    if not _LOOPBACK.fullmatch(host):
        return refusal(403, "this server answers only at 127.0.0.1 or localhost")
    own_origin = f"http://{host.lower()}"
    if headers.get("origin", own_origin).lower() != own_origin:
        return refusal(403, "this server answers only its own page")
    if int(headers.get("content-length", 0)) > MAX_BYTES:
        return refusal(413, TOO_LARGE)
    return None
