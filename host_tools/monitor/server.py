"""Serves the page. Only that page, opened on this computer, can command the pack."""

import contextlib
import errno
import ipaddress
import json
import re
import secrets
import socket
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any

from host_tools.errors import InputError, RunError
from host_tools.monitor.history import MOST_CELLS, WINDOWS
from host_tools.monitor.live import COMMANDS, FIRST_CELLS, Live
from host_tools.pages import render
from host_tools.pages.faults import FAULT_WORDS

DEFAULT_HTTP_PORT = 8642

_HISTORY = re.compile(
    r"/history\?window_s=(?P<window_s>[0-9]{1,6})"
    r"(&cells=(?P<first>[0-9]{1,4})-(?P<last>[0-9]{1,4}))?"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server(ThreadingHTTPServer):
    live: Live

    def __init__(self, host: str, http_port: int) -> None:
        self.token = secrets.token_urlsafe()
        own_name = socket.gethostname().lower()
        self.names = {"localhost", host.lower(), own_name, f"{own_name}.local"}
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, http_port), _Handler)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's would ask DNS, which is slow with no internet

    @property
    def url(self) -> str:
        host, http_port = self.socket.getsockname()[:2]
        if ipaddress.ip_address(host).is_unspecified:
            host = "localhost"
        return f"http://[{host}]:{http_port}/" if ":" in host else f"http://{host}:{http_port}/"

    @contextlib.contextmanager
    def serving(self, live: Live) -> Iterator[None]:
        self.live = live
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()


def listen(host: str, http_port: int | None) -> Server:
    """With no port given, take the usual one or else any that is free."""
    try:
        return Server(host, DEFAULT_HTTP_PORT if http_port is None else http_port)
    except (OSError, OverflowError, TypeError) as error:
        if getattr(error, "errno", None) != errno.EADDRINUSE:
            raise InputError("--host, --http-port", "", f"cannot listen there: {error}") from None
        if http_port is None:
            return listen(host, 0)
        raise RunError(f"HTTP port {http_port} is in use; choose another --http-port") from None


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, *_: Any, **__: Any) -> None:
        """Two requests a second would bury the pack's events."""

    def do_GET(self) -> None:
        if not self._is_addressed_to_us():
            self._answer(HTTPStatus.FORBIDDEN, "Open this page by the computer's address.")
        elif self.path.partition("?")[0] == "/":
            page = render(
                Path(__file__).with_name("monitor.html"),
                token=self.server.token if self._is_local() else "",
                windows=WINDOWS,
                fault_words=FAULT_WORDS,
                most_cells=MOST_CELLS,
            )
            self._send(HTTPStatus.OK, "text/html", page)
        elif self.path == "/state":
            self._send_json(HTTPStatus.OK, self.server.live.state())
        elif (asked := _HISTORY.fullmatch(self.path)) and int(asked["window_s"]) in WINDOWS:
            self._send_history(asked)
        else:
            self._answer(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        command = self.path.removeprefix("/command/")
        if not self._may_command():
            self._answer(
                HTTPStatus.FORBIDDEN, "Refused. Reload the page on the monitor's computer."
            )
        elif command not in COMMANDS:
            self._answer(HTTPStatus.NOT_FOUND, "There is no such command.")
        else:
            try:
                self._answer(HTTPStatus.OK, self.server.live.ask(command))
            except RunError as error:
                self._answer(HTTPStatus.CONFLICT, str(error))

    def _send_history(self, asked: re.Match[str]) -> None:
        cells = range(int(asked["first"]), int(asked["last"]) + 1) if asked["last"] else FIRST_CELLS
        if cells.start >= 1 and 1 <= len(cells) <= MOST_CELLS:
            self._send_json(HTTPStatus.OK, self.server.live.history(int(asked["window_s"]), cells))
        else:
            self._answer(
                HTTPStatus.BAD_REQUEST, f"Ask for 1 to {MOST_CELLS} cells, from cell 1 up."
            )

    def _is_addressed_to_us(self) -> bool:
        """A site that points its own name at this computer still sends that name."""
        host = self.headers.get("Host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        with contextlib.suppress(ValueError):
            return bool(ipaddress.ip_address(name))
        return name in self.server.names

    def _is_local(self) -> bool:
        return ipaddress.ip_address(self.client_address[0].removeprefix("::ffff:")).is_loopback

    def _may_command(self) -> bool:
        own_origin = f"http://{self.headers.get('Host')}"
        token = self.headers.get("X-Cellstack-Token", "")
        return (
            self._is_local()
            and self._is_addressed_to_us()
            and self.headers.get("Origin", own_origin) == own_origin
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        )

    def _answer(self, status: HTTPStatus, message: str) -> None:
        self._send_json(status, {"done": status == HTTPStatus.OK, "message": message})

    def _send_json(self, status: HTTPStatus, content: dict[str, Any]) -> None:
        self._send(status, "application/json", json.dumps(content, separators=(",", ":")))

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(status)
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
