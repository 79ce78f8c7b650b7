"""Which release of a package is installed."""

import functools
import importlib.metadata


@functools.cache
def installed(package: str = "dialaride") -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "unknown"
