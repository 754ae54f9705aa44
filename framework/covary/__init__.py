"""Correlated random inputs for simulation models, with a true account of what you got."""

import lazy_loader

# The public names are listed in __init__.pyi, where editors find them too. Each is imported when
# it is first used, so that a program starts quickly.
_import_public_name, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# `from covary import *` must not import the modules, which are slow to load.
__all__ = [name for name in _names if name not in ("analysis", "kit", "testing")]


def __getattr__(name: str) -> object:
    # A fork waits for an import only if it finds one of our frames beneath it. This is that frame.
    return _import_public_name(name)
