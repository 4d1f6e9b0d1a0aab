"""The only code that fetches anything. A result appears whole or not at all."""

import hashlib
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import h5py

from heart_kedro.errors import StorageError

_MD5_DIGITS = 32


class RemoteFile(NamedTuple):
    """``urls`` are tried in turn. ``checksum`` is an MD5 or a SHA-256, where one is published."""

    name: str
    urls: tuple[str, ...]
    checksum: str | None = None

    def at_mirror(self, mirror: str) -> "RemoteFile":
        return self._replace(urls=(f"{mirror.rstrip('/')}/{self.name}",))


def fetch_weights(remote: RemoteFile, target: Path) -> None:
    with _scratch_beside(target) as scratch:
        file = _retrieve(remote, scratch, archive=False)
        file.replace(target)


def fetch_hub_weights(repository: str, target: Path) -> None:
    """A repository's ``model.safetensors``, by the hub's own client."""
    from huggingface_hub import hf_hub_download

    with _scratch_beside(target) as scratch:
        try:
            file = Path(hf_hub_download(repository, "model.safetensors", local_dir=scratch))
        except Exception as error:  # Each of the client's transports has errors of its own.
            raise StorageError(
                f"{repository} could not be fetched from Hugging Face ({type(error).__name__}). "
                "Check the connection and try again, or use --mirror."
            ) from error
        if fault := _fault(file, None, archive=False):
            raise StorageError(f"The file from {repository} {fault}. Try again, or use --mirror.")
        file.replace(target)


def fetch_archives(remotes: Sequence[RemoteFile], target: Path) -> None:
    """Unpack all the ZIP files into the one folder ``target``."""
    with _scratch_beside(target) as scratch:
        for file in [_retrieve(remote, scratch, archive=True) for remote in remotes]:
            _unpack(file, scratch / "corpus")
        (scratch / "corpus").replace(target)


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    if target.is_file() or any(target.glob("*")):
        raise StorageError(f"{target} already exists. Use it, or remove it to download again.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".download-") as scratch:
        yield Path(scratch)


def _retrieve(remote: RemoteFile, folder: Path, *, archive: bool) -> Path:
    """The file from the first address that gives a sound one."""
    import pooch
    import requests

    pooch.get_logger().setLevel("ERROR")
    name, failures = remote.name, []
    for url in remote.urls:
        fetcher = pooch.create(
            folder, "", registry={name: None}, urls={name: url}, retry_if_failed=2
        )
        try:
            file = Path(fetcher.fetch(name, progressbar=True))
        except (requests.RequestException, ValueError) as error:
            response = getattr(error, "response", None)
            cause = type(error).__name__ if response is None else f"HTTP {response.status_code}"
            failures.append(f"{url} could not be fetched in three tries ({cause}).")
            continue
        if not (fault := _fault(file, remote.checksum, archive=archive)):
            return file
        failures.append(f"{url} {fault}.")
        file.unlink()
    raise StorageError(f"{' '.join(failures)} Check the connection and try again, or use --mirror.")


def _fault(file: Path, checksum: str | None, *, archive: bool) -> str | None:
    if archive and not zipfile.is_zipfile(file):
        return "is damaged or is not a ZIP file"
    if not archive and not _holds_weights(file):
        return "is damaged or is not a weights file"
    if checksum:
        algorithm = "md5" if len(checksum) == _MD5_DIGITS else "sha256"
        with file.open("rb") as stream:
            # A system in FIPS mode refuses MD5 without this flag.
            digest = hashlib.file_digest(
                stream, lambda: hashlib.new(algorithm, usedforsecurity=False)
            ).hexdigest()
        if digest != checksum:
            return f"is damaged or altered: its checksum is {digest}, not the published {checksum}"
    return None


def _holds_weights(file: Path) -> bool:
    if file.suffix != ".safetensors":
        return bool(h5py.is_hdf5(file))
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(file, "numpy"):  # This checks that the header accounts for every byte.
            return True
    except SafetensorError:
        return False


def _unpack(file: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            parts = archive.infolist()
            if any(
                not (folder / part.filename).resolve().is_relative_to(folder.resolve())
                for part in parts
            ):
                raise zipfile.BadZipFile("a path leads out of the folder")
            if sum(part.file_size for part in parts) > shutil.disk_usage(file).free:
                raise StorageError(
                    f"There is too little space to unpack {file.name}. Free some, or "
                    "choose another --out."
                )
            archive.extractall(folder)
    except zipfile.BadZipFile as error:
        raise StorageError(
            f"{file.name} is damaged or unsafe ({error}). Try again, or use --mirror."
        ) from error
