"""Whether this is the light install, and the one command that adds what is missing."""

import json
import platform
import re
import shlex
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from heart_kedro._version import __version__

_CLONE = Path(__file__).parents[3]


def is_light() -> bool:
    return find_spec("kedro") is None


def needs_more(error: ImportError) -> str:
    """What to say when the light install meets a library that only the full one has."""
    library = error.name.partition(".")[0] if error.name else "a library"
    return (
        f"This needs {library}, which the light install of heart-kedro leaves out. "
        f"Install the rest with: {_full_install()}"
    )


def _full_install() -> str:
    if (_CLONE / "Makefile").is_file() and (_CLONE / ".venv").is_dir():
        is_here = Path.cwd() == _CLONE
        return "make install" if is_here else f"make -C {shlex.quote(str(_CLONE))} install"
    return f"pip install {shlex.quote(_origin())}"


def _origin() -> str:
    """The repository or folder that pip took the light install from, or else the package's name."""
    from importlib.metadata import distributions

    for light in distributions(name="heart-kedro-light"):
        record = json.loads(light.read_text("direct_url.json") or "{}")
        if "vcs_info" in record:
            return f"git+{record['url']}@{record['vcs_info']['commit_id']}"
        if "dir_info" in record or "subdirectory" in record:
            return record["url"].removesuffix("/light")
    return "heart-kedro"


@cache
def installed_versions() -> dict[str, str]:
    """Of Python, this package, and the libraries that its results may rest on."""
    from importlib import metadata

    versions = {"python": platform.python_version(), "heart-kedro": __version__}
    requirements: list[str] = []
    with suppress(metadata.PackageNotFoundError):  # A copy of the source need not be installed.
        requirements = metadata.requires("heart-kedro") or []
    for requirement in requirements:
        name, condition = re.split(r"[^\w.-]", requirement)[0], requirement.partition(";")[2]
        if "extra" not in condition or "hub" in condition:
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
    return versions
