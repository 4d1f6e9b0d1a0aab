"""The weights that a parameter names: a file, those in the package, or a bundle's own."""

from functools import cache
from pathlib import Path

from heart_kedro.storage.store import content_digest

_FROM_BUNDLES: dict[str, bytes] = {}


def register_weights(content: bytes) -> str:
    """Make a bundle's weights available under the name returned, until this process ends."""
    name = f"sha256:{content_digest(content)}"
    _FROM_BUNDLES.setdefault(name, content)
    return name


def named_weights(name: str | Path | None, shipped: Path) -> bytes:
    """None names the ``shipped`` ones. A file may be rewritten, so it is read each time.

    Keep what is made from the weights by their content, and never by their name.
    """
    if not name:
        return _read_once(shipped)
    return _FROM_BUNDLES.get(str(name)) or Path(name).read_bytes()


_read_once = cache(Path.read_bytes)
