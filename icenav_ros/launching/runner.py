"""Runs a graph's nodes as child processes, for machines that have rclpy but no `ros2 launch`."""

import ctypes
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from icenav_ros.launching.specs import NodeSpec, local_discovery

_GRACE = 30.0  # s that the nodes get to finish writing
_PR_SET_PDEATHSIG = 1


class Runner:
    """A context in which the nodes run. None of them outlives it, nor this process."""

    def __init__(
        self,
        specs: Sequence[NodeSpec],
        on_line: Callable[[str, str], None],
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.processes: dict[str, subprocess.Popen[str]] = {}
        self._specs, self._on_line = {spec.name: spec for spec in specs}, on_line
        self._environment = _node_environment() | dict(environment or {})
        self._exits: queue.SimpleQueue[tuple[str, int] | None] = queue.SimpleQueue()
        self._readers: list[threading.Thread] = []

    def __enter__(self) -> 'Runner':
        self._scratch = tempfile.TemporaryDirectory(prefix='icenav-')
        for name in self._specs:
            self.start(name)
        return self

    def __exit__(self, *_: object) -> None:
        # These go last, so that they get the others' last words.
        self._stop([name for name in self.processes if name not in ('recorder', 'display')])
        self._stop(list(self.processes))
        for reader in self._readers:
            reader.join()
        self._scratch.cleanup()

    def start(self, name: str) -> None:
        """Start one of the nodes, or start it again."""
        spec = self._specs[name]
        paths = spec.parameter_files(Path(self._scratch.name))
        files = [word for path in paths for word in ('--params-file', str(path))]
        remappings = [word for old, new in spec.remappings for word in ('-r', f'{old}:={new}')]
        command = [sys.executable, '-m', 'icenav_ros.nodes', name]
        process = self.processes[name] = subprocess.Popen(
            [*command, '--ros-args', *files, *remappings],
            # No folder can hide a module there. But a module:Class and its files are the user's.
            cwd=None if ':' in spec.parameters.get('navigator', '') else self._scratch.name,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors='replace',
            preexec_fn=_child_set_up(),  # noqa: PLW1509 - it takes no lock
        )
        self._readers.append(threading.Thread(target=self._read, args=(name, process), daemon=True))
        self._readers[-1].start()

    def interrupt(self) -> None:
        """Make `wait` return. A signal handler may call this."""
        self._exits.put(None)

    def wait(self) -> tuple[str, int] | None:
        """Restart nodes that crash. Return the name and exit code of the one that ends the run."""
        restarts: Counter[str] = Counter()
        while (ended := self._exits.get()) is not None:
            name, exit_code = ended
            verdict = self._specs[name].verdict(exit_code, restarts[name])
            if verdict == 'end':
                return ended
            if verdict == 'restart':
                self._on_line(name, f'died with exit code {exit_code}; starting it again')
                restarts[name] += 1
                self.start(name)
        return None

    def _read(self, name: str, process: 'subprocess.Popen[str]') -> None:
        assert process.stdout is not None
        with process.stdout:
            for line in process.stdout:
                self._on_line(name, line.rstrip('\n'))
        self._exits.put((name, process.wait()))

    def _stop(self, names: Sequence[str]) -> None:
        deadline = time.monotonic() + _GRACE
        for name in names:
            self.processes[name].terminate()
        for name in names:
            try:
                self.processes[name].wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                self.processes[name].kill()
                self.processes[name].wait()


def whole_network() -> dict[str, str]:
    """Return the environment of nodes that serve a real vessel: ROS's own range, unless chosen."""
    return {'ROS_AUTOMATIC_DISCOVERY_RANGE': os.getenv('ROS_AUTOMATIC_DISCOVERY_RANGE', 'SUBNET')}


def _node_environment() -> dict[str, str]:
    environment = dict(os.environ) | local_discovery(os.environ)
    # The ROS wheels set up their library path unless this is set, perhaps by another environment.
    environment.pop('_ROS_WHEELS_BOOTSTRAP_COMPLETE', None)
    return environment | {
        'RCUTILS_COLORIZED_OUTPUT': '0',
        'RCUTILS_CONSOLE_OUTPUT_FORMAT': '{severity} {message}',
    }


def _child_set_up() -> Callable[[], None]:
    prctl = ctypes.CDLL(None).prctl if sys.platform == 'linux' else None

    def set_up() -> None:
        os.setpgrp()  # Ctrl-C then reaches only the parent, which stops the nodes in order
        if prctl:
            prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

    return set_up
