"""The live page. Browsers ask for what has changed, so a slow one only gets fewer pictures."""

import json
import math
import os
import threading
import time
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import cv2

from icenav_ros.launching.specs import check_port
from icenav_ros.viewing.framing import Framing
from icenav_ros.viewing.scene import LEVEL_COLOURS, Shape, legend
from icenav_ros.viewing.situation import Situation
from icenav_ros.world.cameras.model import Frame
from icenav_ros.world.errors import InputError

_HOST = '127.0.0.1'
_FILES = {
    '/': ('page.html', 'text/html'),
    '/page.css': ('page.css', 'text/css'),
    '/page.js': ('page.js', 'text/javascript'),
}
_WATCHED = 3.0  # s after a browser's last request
_LAST_LOOK = 0.3  # s that a browser gets to fetch the end of a run


class Page:
    """Serves the newest of each part of the picture from threads of its own."""

    def __init__(self, port: int) -> None:
        self.asked = -math.inf
        self.camera = b''
        self._parts: Mapping[str, tuple[int, str]] = {}  # replaced whole, so that no lock is needed
        self._layers: dict[str, Sequence[Shape]] = {}
        self._versions = count(1)
        self._run = os.urandom(4).hex()  # tells this server's versions from an earlier one's
        try:
            self._server = _Server((_HOST, check_port(port)), _Handler)
        except OSError as error:
            raise InputError(f'port {port}: {error.strerror}; choose another, or 0') from error
        self._server.page = self
        self.address = f'http://{_HOST}:{self._server.server_port}/'
        threading.Thread(target=self._server.serve_forever, args=(0.2,), daemon=True).start()

    @property
    def is_watched(self) -> bool:
        """Whether a browser has asked lately."""
        return time.monotonic() - self.asked < _WATCHED

    def draw(self, layers: Mapping[str, Sequence[Shape]]) -> None:
        """Replace some layers of the scene."""
        self._layers |= layers
        for name, shapes in layers.items():
            self._put(name, [_plain(shape) for shape in shapes])
        meanings = legend(shape for shapes in self._layers.values() for shape in shapes)
        keys = {words: _plain(each._replace(parts=[])) for words, each in meanings.items() if each}
        self._put('legend', keys)

    def tell(self, situation: Situation, framing: Framing | None) -> None:
        """Replace the words."""
        (level, word), cause = situation.headline()
        reports = {
            node: [LEVEL_COLOURS[situation.level_of(node)], report.message, report.values]
            for node, report in sorted(situation.reports.items())
        }
        status = {
            'colour': LEVEL_COLOURS[level],
            'word': word,
            'cause': cause,
            'ended': bool(situation.outcome),
            'figures': situation.figures(),
            'remarks': [[LEVEL_COLOURS[level], text] for level, text in situation.remarks()],
            'reports': reports,
            'pose': situation.state and situation.state.pose,
            'length': situation.settings.vessel.length,
            'centre': framing and framing.centre,
            'size': framing and [2 * half * framing.pixel for half in framing.half_size],
        }
        self._put('status', status)

    def show(self, frame: Frame) -> None:
        """Replace the camera's picture."""
        self.camera = cv2.imencode('.jpg', frame.pixels)[1].tobytes()
        self._put('camera', {'name': frame.camera, 'time': frame.time})

    def news(self, since: str) -> bytes:
        """Return, as JSON, the parts that are newer than a version that this has given out."""
        run, _, number = since.partition('-')
        known = int(number) if run == self._run and number.isdecimal() and len(number) < 20 else 0
        parts = self._parts
        newest = max((version for version, _ in parts.values()), default=0)
        fields = [f'"{name}":{text}' for name, (version, text) in parts.items() if version > known]
        return '{{{}}}'.format(','.join([f'"version":"{self._run}-{newest}"', *fields])).encode()

    def close(self) -> None:
        """Stop serving."""
        if self.is_watched:
            time.sleep(_LAST_LOOK)
        self._server.shutdown()
        self._server.server_close()

    def _put(self, name: str, content: Any) -> None:
        text = json.dumps(content, separators=(',', ':'))
        self._parts = {**self._parts, name: (next(self._versions), text)}


def _plain(shape: Shape) -> dict[str, Any]:
    return shape._asdict() | {'parts': [part.round(3).ravel().tolist() for part in shape.parts]}


class _Server(ThreadingHTTPServer):
    page: Page
    block_on_close = False

    def handle_error(self, *_: Any) -> None:
        """A browser that goes away in the middle of an answer is no news."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = 'HTTP/1.1'
    disable_nagle_algorithm = True
    timeout = 10

    def do_GET(self) -> None:
        """Answer. There is no other method, and nothing here changes the run."""
        page, url = self.server.page, urlsplit(self.path)
        # Any site could point a name of its own at this machine, and then read the page.
        if self.headers.get('Host', '').partition(':')[0] not in (_HOST, 'localhost'):
            self.send_error(HTTPStatus.FORBIDDEN, f'Open {page.address}')
        elif url.path == '/scene':
            page.asked = time.monotonic()
            self._send(page.news(parse_qs(url.query).get('since', [''])[0]), 'application/json')
        elif url.path == '/camera.jpg':
            self._send(page.camera, 'image/jpeg')
        elif url.path in _FILES:
            name, kind = _FILES[url.path]
            self._send(Path(__file__).with_name(name).read_bytes(), f'{kind}; charset=utf-8')
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, *_: Any) -> None:
        """Say nothing."""

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header('Content-Type', kind)
        self.send_header('Content-Length', str(len(body)))
        self.send_header('Cache-Control', 'no-store')
        self.send_header('Content-Security-Policy', "default-src 'self'; img-src 'self' data:")
        self.send_header('X-Content-Type-Options', 'nosniff')
        self.end_headers()
        self.wfile.write(body)
