"""Keep other sites away from the server, and the page away from the computer's files and classes."""

import re
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

Application = Callable[[Any, Any, Any], Awaitable[None]]

_OWN_HOST = re.compile(rb"(127\.0\.0\.1|localhost)(:\d+)?")
_REFUSAL = b"The dashboard answers only its own page, at 127.0.0.1 or localhost. Put its address in the address bar."
_ONLY_THIS_SERVER = b"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"


def for_own_pages(app: Application) -> Application:
    """Wrap an ASGI application. Any site that the user visits can send requests to 127.0.0.1, and these are refused.

    The answers also tell the browser to load nothing from elsewhere, and to show them in no other page's frame.
    """

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        async def send_with_policy(message: Any) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), (b"content-security-policy", _ONLY_THIS_SERVER)]
            await send(message)

        if scope["type"] == "lifespan" or _is_from_own_page(dict(scope["headers"])):
            await app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": _REFUSAL})

    return guarded


def _is_from_own_page(headers: Mapping[bytes, bytes]) -> bool:
    """Browsers name no origin for a frame, an image or a link. For those, `Sec-Fetch-Site` tells who is asking."""
    host = headers.get(b"host", b"")
    return (
        _OWN_HOST.fullmatch(host) is not None
        and headers.get(b"origin") in (None, b"http://" + host)
        and headers.get(b"sec-fetch-site") in (None, b"none", b"same-origin")
    )


def serve_only_installed_scripts(app: Any) -> None:
    """Solara would download and store any script that is asked for and that solara-assets lacks."""
    from solara.server import settings
    from solara.server.cdn_helper import cdn_url_path
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    app.router.routes.insert(0, Mount(f"/{cdn_url_path}", StaticFiles(directory=settings.assets.proxy_cache_dir)))


def accept_only_events() -> None:
    """ipyvue would import and call any class that a page names. The dashboard's templates need only its events."""
    from ipyvue.VueTemplateWidget import Events  # type: ignore[import-untyped]

    handle = Events._handle_event

    def handle_events_only(widget: object, sender: object, content: Mapping[str, Any], buffers: object) -> None:
        if "event" in content:
            handle(widget, sender, {"event": content["event"], "data": content.get("data")}, buffers)

    Events._handle_event = handle_events_only
