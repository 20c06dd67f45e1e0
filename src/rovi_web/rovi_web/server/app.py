"""The server: the page's files and its WebSocket, on a thread of their own."""

import asyncio
import errno
import ipaddress
import socket
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from rovi_core.errors import InputError
from rovi_web.dashboard import Dashboard
from rovi_web.graph import Graph
from rovi_web.server.access import Access
from rovi_web.server.connection import Connection
from rovi_web.server.pictures import PictureEncoder
from rovi_web.settings import WebSettings

_PAGE_FOLDER = Path(__file__).parents[1] / "page"
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MOST_PAGES = 8
_LONGEST_MESSAGE_BYTES = 1024
_CLOSE_TIMEOUT_S = 0.2


class WebServer:
    """Serves the page for `graph` at `url`, as `settings` say, from its creation until `close`.

    `log` gets a line for each error. Raises InputError if it cannot listen.
    """

    def __init__(
        self, graph: Graph, settings: WebSettings, log: Callable[[str], None] = print
    ) -> None:
        self._settings, self._dashboard = settings, Dashboard(graph, settings, log)
        self._access = Access([settings.host, *settings.allowed_hosts])
        self._encoder, self._listener = PictureEncoder(), _listen(settings.host, settings.port)
        self._files = {p.name: p for p in _PAGE_FOLDER.iterdir() if p.suffix in _CONTENT_TYPES}
        address, self.port = self._listener.getsockname()[:2]
        self.is_local = ipaddress.ip_address(address).is_loopback
        self.url = f"http://{_name_for(address)}:{self.port}/{self._access.token}/"
        self._closing = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self._thread.start()

    def close(self, while_waiting: Callable[[], object] = lambda: None) -> None:
        """Stops a motion that a page confirmed. `while_waiting` must let the reply through."""
        self._closing.set()
        while self._thread.is_alive():
            while_waiting()
            self._thread.join(0.01)

    async def _serve(self) -> None:
        @web.middleware
        async def check_access(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            if refusal := self._access.refusal(request):
                return web.Response(status=403, text=refusal, headers=_HEADERS)
            return await handler(request)

        app = web.Application(middlewares=[check_access])
        app.router.add_get("/{token}", self._redirect)
        app.router.add_get("/{token}/socket", self._connect)
        app.router.add_get("/{token}/{name:[^/]*}", self._file)
        # No access log: it would hold the token.
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_CLOSE_TIMEOUT_S)
        await runner.setup()
        await web.SockSite(runner, self._listener).start()
        await self._dashboard.run(self._closing.is_set)
        await runner.cleanup()

    async def _redirect(self, _: web.Request) -> web.Response:
        raise web.HTTPFound(f"/{self._access.token}/")

    async def _file(self, request: web.Request) -> web.Response:
        if not (path := self._files.get(request.match_info["name"] or "index.html")):
            raise web.HTTPNotFound
        kind = _CONTENT_TYPES[path.suffix]
        return web.Response(text=path.read_text("utf-8"), content_type=kind, headers=_HEADERS)

    async def _connect(self, request: web.Request) -> web.StreamResponse:
        if len(self._dashboard.pages) >= _MOST_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{_MOST_PAGES} pages are open already.")
        response = web.WebSocketResponse(
            timeout=_CLOSE_TIMEOUT_S, compress=False, max_msg_size=_LONGEST_MESSAGE_BYTES
        )
        await response.prepare(request)
        await Connection(response, self._dashboard, self._encoder, self._settings).serve()
        return response


def _listen(host: str, port: int) -> socket.socket:
    if not host:
        raise InputError("host: give an address, such as 127.0.0.1 or 0.0.0.0")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if port and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _listen(host, 0)
        raise InputError(f"cannot listen on {host}, port {port}: {error}") from None


def _name_for(address: str) -> str:
    if ipaddress.ip_address(address).is_unspecified:
        return f"{socket.gethostname().partition('.')[0]}.local"
    return f"[{address}]" if ":" in address else address
