"""Compiling hot loops with numba, into a cache that cannot go stale."""

import functools
import hashlib
import logging
import numbers
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, EnumMeta
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

_Function = TypeVar('_Function', bound=Callable[..., Any])
_VARIABLE = 'NUMBA_CACHE_DIR'
_OPTIONS = {'nopython': True, 'nogil': True, 'error_model': 'numpy', 'no_cfunc_wrapper': True}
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
    """Like `leaf_kernel`, for a helper whose arguments cost more to pass than its work."""
    return _compile(function, _nrt=False, forceinline=True)


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile it again for each constant that it is given.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Kernel(CPUDispatcher):
    """A kernel as Python calls it.

    Unpacking Python's arguments can take longer to compile than the function itself. So other
    kernels call a twin without that, which is built into them and needs no cache of its own.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._callee = _Callee(function, targetoptions={**options, 'no_cpython_wrapper': True})
        super().__init__(function, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_


class _ForgivingCache(FunctionCache):
    """A file that is damaged, or cannot be written, costs only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # noqa: BLE001 - a cut file can raise anything
            _warn('the compile cache was damaged, and is being rebuilt')
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:  # noqa: BLE001 - it reads the index too
            cause = error.strerror if isinstance(error, OSError) else 'it is damaged'
            _warn(f'the compile cache cannot be written ({cause}); free space, or set {_VARIABLE}')


def _compile(function: _Function, **options: bool) -> _Function:
    """Wrap a function in numba's dispatcher.

    numba notices a change to a function's own file, but not to a kernel or a constant that it
    imports. So each module gets a cache folder named after its source and all of those.
    """
    if numba.config.DISABLE_JIT:
        return function
    dispatcher: Any = _Kernel(function, {**_OPTIONS, **options})
    chosen = numba.config.CACHE_DIR
    if (home := _cache_home(chosen)) is not None:
        numba.config.CACHE_DIR = str(home / _fingerprint(function.__module__))
        try:
            dispatcher._cache = _ForgivingCache(function)
        except RuntimeError:  # numba found no folder that it can make
            _warn(f'the compile cache cannot be written; free space, or set {_VARIABLE}')
        finally:
            numba.config.CACHE_DIR = chosen
    return cast('_Function', dispatcher)


@functools.cache
def _warn(text: str) -> None:
    logging.getLogger(__name__).warning(text)


@functools.cache
def _cache_home(chosen: str) -> Path | None:
    """Return the folder for the cache, or None if it cannot be written."""
    try:
        caches = chosen or os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'
        home = Path(chosen) if chosen else Path(caches, 'icenav_ros')
        home.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except (OSError, RuntimeError) as error:
        _warn(f'compiling at each start, since there is no cache ({error}); set {_VARIABLE}')
        return None
    return home


def _fingerprint(module_name: str) -> str:
    if module_name not in _fingerprints:
        module, _fingerprints[module_name] = sys.modules[module_name], ''  # imports may be circular
        digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
        for name, value in vars(module).items():
            if not name.startswith('__'):
                digest.update(_as_compiled(value).encode())
        _fingerprints[module_name] = digest.hexdigest()[:16]
    return _fingerprints[module_name]


def _as_compiled(value: object) -> str:
    """Describe a global as far as numba would build it into a kernel."""
    if isinstance(value, Enum | numbers.Number | str | bytes | np.bool_):
        return repr(value)
    if isinstance(value, np.ndarray):
        return f'{value.dtype}{value.tolist()}'
    if isinstance(value, tuple | EnumMeta):
        return f'{getattr(value, "_fields", "")}({",".join(map(_as_compiled, value))})'
    if isinstance(value, ModuleType):
        return '' if _is_library(value) else _fingerprint(value.__name__)
    if isinstance(value, type) and issubclass(value, tuple):
        return repr((getattr(value, '_fields', ()), getattr(value, '_field_defaults', {})))
    return _fingerprints.get(value.__module__, '') if hasattr(value, 'py_func') else ''


def _is_library(module: ModuleType) -> bool:
    """Whether a module is another project's, or a package, which holds no constants of ours."""
    file, name = getattr(module, '__file__', None) or '', module.__name__.partition('.')[0]
    is_installed = name in sys.stdlib_module_names or '-packages' in file
    return (
        not file.endswith('.py')
        or hasattr(module, '__path__')
        or (is_installed and name != 'icenav_ros')
    )
