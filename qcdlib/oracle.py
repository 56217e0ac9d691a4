"""Dense matrices for small models. These are the functions of `qcdlib.core.oracle`."""

from .core.oracle import *  # noqa: F403

# The API page lists these: what that module defines, without what it imports.
_HOME = "qcdlib.core.oracle"
__all__ = [name for name in dir() if getattr(globals()[name], "__module__", None) == _HOME]
