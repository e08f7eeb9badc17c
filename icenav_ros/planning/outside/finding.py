"""Importing an outside navigator, and putting its failures into words."""

import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import invalidate_caches, metadata, util
from pathlib import Path
from typing import Any

from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError, NoPathError
from icenav_ros.world.settings import Settings

ENTRY_POINTS = 'icenav_ros.navigators'
_DOTTED = r'[^\W\d]\w*(\.[^\W\d]\w*)*'

Maker = Callable[[Channel, float, Settings], Any]


class NavigatorError(InputError):
    """An outside navigator raised, or answered with something that cannot be sailed."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(name, fault)

    def __str__(self) -> str:
        return 'navigator {}: {}'.format(*self.args)


def installed() -> dict[str, str]:
    """Return the `module:Class` of each entry point by its name. This imports none of them."""
    return {point.name: point.value for point in metadata.entry_points(group=ENTRY_POINTS)}


def import_maker(name: str) -> Maker:
    """Import an entry point or a `module:Class`, which may also lie in the working directory."""
    target = name if ':' in name else installed()[name]
    if target == name:
        if not re.fullmatch(f'{_DOTTED}:{_DOTTED}', name) or '.py:' in name:
            raise NavigatorError(name, 'should look like my_module:MyClass, with no path or .py')
        invalidate_caches()
        package = re.split('[.:]', name)[0]
        if package not in sys.modules and util.find_spec(package) is None:
            sys.path.append(str(Path.cwd()))  # last, so that it shadows nothing
    with blamed_on(name, 'importing it'):
        maker: Maker = metadata.EntryPoint(name, target, ENTRY_POINTS).load()
    if not callable(maker):
        raise NavigatorError(name, f'should be a class, not {type(maker).__name__}')
    return maker


@contextmanager
def blamed_on(name: str, doing: str) -> Iterator[None]:
    """Run outside code. What it prints goes to standard error, to keep `--json` whole."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except NoPathError:
        raise
    except (Exception, SystemExit) as error:
        frames = [
            f' ({Path(frame.filename).name}, line {frame.lineno})'
            for frame in traceback.extract_tb(error.__traceback__)[2:]
            if 'importlib' not in frame.filename
        ]
        where = ''.join(frames[-1:])
        raise NavigatorError(
            name, f'{doing} raised {type(error).__name__}: {error}{where}'
        ) from error
