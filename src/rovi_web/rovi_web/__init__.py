"""A web page for a running stack. It reaches the other nodes over topics and services alone."""

from rovi_web.graph import Graph
from rovi_web.server.app import WebServer
from rovi_web.settings import WebSettings

__all__ = ["Graph", "WebServer", "WebSettings"]
