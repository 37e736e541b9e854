"""The papers that can be loaded by key. Each `lib/<key>.py` is also a module of this package."""

from refugia.compendium.papers import keys, load, search_path

__all__ = ["keys", "load"]

__path__ = search_path()
