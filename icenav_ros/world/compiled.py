"""Compiling hot loops with numba, into a cache that cannot go stale."""

import functools
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar('_Function', bound=Callable[..., Any])
_fingerprints: dict[str, str] = {}


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and keep the result in the user's cache folder."""
    return _compile(function)


def leaf_kernel(function: _Function) -> _Function:
    """Like `kernel`, for a function that makes no array.

    It does without reference counts, which in a small function cost more than its work.
    """
    return _compile(function, _nrt=False)


def inline_kernel(function: _Function) -> _Function:
    """Like `leaf_kernel`, for a helper of kernels whose arguments cost more to pass than its work.

    Python cannot call it.
    """
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: _Function, **options: bool) -> _Function:
    """Wrap a function in numba's dispatcher.

    numba notices a change to a function's own file, but not to a file that it calls into. So each
    module gets a cache folder named after its source and that of the kernels it imports.
    """
    chosen = numba.config.CACHE_DIR
    home = _cache_home(chosen)
    compiler = numba.njit(cache=home is not None, nogil=True, error_model='numpy', **options)
    if home is not None:
        numba.config.CACHE_DIR = str(home / _fingerprint(function.__module__))
    try:
        return cast('_Function', compiler(function))
    finally:
        numba.config.CACHE_DIR = chosen


@functools.cache
def _cache_home(chosen: str) -> Path | None:
    """Return the folder for the cache, or None if it cannot be written."""
    try:
        caches = chosen or os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'
        home = Path(chosen) if chosen else Path(caches, 'icenav_ros')
        home.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except (OSError, RuntimeError) as error:
        logging.getLogger(__name__).warning(
            'compiling at each start, since there is no cache (%s); set NUMBA_CACHE_DIR', error
        )
        return None
    return home


def _fingerprint(module_name: str) -> str:
    if module_name not in _fingerprints:
        module = sys.modules[module_name]
        digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
        for value in vars(module).values():
            digest.update(_fingerprints.get(getattr(value, '__module__', ''), '').encode())
        _fingerprints[module_name] = digest.hexdigest()[:16]
    return _fingerprints[module_name]
