"""What must be the same for two processes to compute the same blocks."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

import alm


@cache
def computing_versions() -> dict[str, str]:
    """That of alm ends in a hash of its source, which may change within a version."""
    package, digest = Path(alm.__file__).parent, hashlib.sha256()
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return {
        "alm": f"{alm.__version__}+{digest.hexdigest()[:12]}",
        "python": f"{sys.version_info.major}.{sys.version_info.minor}",
    } | {name: metadata.version(name) for name in ("numpy", "numba", "scipy")}
