"""Compiling hot loops with numba, into a cache that cannot go stale."""

import hashlib
import os
import sys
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


def _compile(function: _Function, **options: bool) -> _Function:
    """Wrap a function in numba's dispatcher.

    numba notices a change to a function's own file, but not to a file that it calls into. So each
    module gets a cache folder named after its source and that of the kernels it imports.
    """
    compiler = numba.njit(cache=True, nogil=True, error_model='numpy', **options)
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(chosen or _cache_home()) / _fingerprint(function.__module__))
    try:
        return cast('_Function', compiler(function))
    finally:
        numba.config.CACHE_DIR = chosen


def _cache_home() -> Path:
    return Path(os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache') / 'icenav_ros'


def _fingerprint(module_name: str) -> str:
    if module_name not in _fingerprints:
        module = sys.modules[module_name]
        digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
        for value in vars(module).values():
            digest.update(_fingerprints.get(getattr(value, '__module__', ''), '').encode())
        _fingerprints[module_name] = digest.hexdigest()[:16]
    return _fingerprints[module_name]
