"""Zstandard, which is in the standard library from Python 3.14."""

import sys

if sys.version_info >= (3, 14):
    from compression.zstd import ZstdDecompressor, ZstdError, ZstdFile, compress
else:
    from backports.zstd import ZstdDecompressor, ZstdError, ZstdFile, compress

__all__ = ['MAGIC', 'ZstdDecompressor', 'ZstdError', 'ZstdFile', 'compress']

MAGIC = b'\x28\xb5\x2f\xfd'
