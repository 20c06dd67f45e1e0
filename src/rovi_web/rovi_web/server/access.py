"""Who may ask: every request needs the token, this computer's name, and no foreign origin."""

import secrets
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from aiohttp import web


class Access:
    def __init__(self, host_names: Iterable[str]) -> None:
        self.token = secrets.token_urlsafe(16)
        host_name = socket.gethostname()
        on_mdns = f"{host_name.partition('.')[0]}.local"
        self._names = {name.lower() for name in ("localhost", host_name, on_mdns, *host_names)}

    def refusal(self, request: web.Request) -> str:
        """Why the request is refused, or nothing if it is not."""
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._names_this_host(host, request):
            return "This server does not go by that name. See its parameter allowed_hosts."
        # A browser leaves Origin out of a plain GET, but never out of a WebSocket's handshake.
        needs_origin = origin is not None or "Upgrade" in request.headers
        if needs_origin and origin not in (f"http://{host}", f"https://{host}"):
            return "Only the page itself may ask."
        # In the path, the token goes with every relative address, and no cookie is needed.
        token = request.rel_url.raw_path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that rovi printed. It changes at every start."
        return ""

    def _names_this_host(self, host: str, request: web.Request) -> bool:
        """Any port will do, since a tunnel changes it. The name is what defeats DNS rebinding."""
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        reached_at = request.transport.get_extra_info("sockname") if request.transport else None
        return name in self._names or bool(reached_at and name == reached_at[0])
