"""The only code that fetches anything: open corpora and backbone weights."""

import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import h5py

from heart_kedro.errors import ParameterError, StorageError, suggest
from heart_kedro.features.backbones import BACKBONES, weights_folder
from heart_kedro.storage.project import in_project


class Download(NamedTuple):
    urls: tuple[str, ...]
    licence: str
    citation: str


_ODC_BY = "Open Data Commons Attribution 1.0"
_CINC = "https://physionet.org/files/challenge-2016/1.0.0"
DOWNLOADS = {
    "cinc2016": Download(
        (f"{_CINC}/training.zip", f"{_CINC}/annotations.zip"),
        _ODC_BY,
        "Liu et al. 2016, An open access database for the evaluation of heart sound algorithms",
    ),
    "circor": Download(
        (
            "https://physionet.org/static/published-projects/circor-heart-sound/the-circor-digiscope-phonocardiogram-dataset-1.0.3.zip",
        ),
        _ODC_BY,
        "Oliveira et al. 2022, The CirCor DigiScope Phonocardiogram Dataset 1.0.3",
    ),
    **{
        name: Download(
            (backbone.url,),
            "ImageNet weights; their authors' terms apply",
            "the architecture's paper, named in Keras Applications",
        )
        for name, backbone in BACKBONES.items()
        if backbone.url
    },
}
_BY_HAND = {
    "bmd_hs": "BMD-HS is reported as CC BY-NC-ND. Get it from its authors (arXiv:2409.00724)",
    "pascal": "PASCAL has no stable open archive. Get it from the challenge's page or from Kaggle",
}


def find_download(name: str) -> Download:
    if name in _BY_HAND:
        raise ParameterError(f"{_BY_HAND[name]}, unpack it, and give the folder as corpus.path.")
    if name not in DOWNLOADS:
        raise ParameterError(f'There is no download "{name}". {suggest(name, DOWNLOADS)}')
    return DOWNLOADS[name]


def fetch(name: str, out: Path | None = None, *, mirror: str | None = None) -> Path:
    """Download and unpack. The result appears whole or not at all, and replaces nothing."""
    urls = [
        f"{mirror.rstrip('/')}/{_file_name(url)}" if mirror else url
        for url in find_download(name).urls
    ]
    if name in BACKBONES:
        target = (out or weights_folder()) / _file_name(urls[0])
    else:
        target = out or Path(in_project("data"), "01_raw", name)
    if target.is_file() or any(target.glob("*")):
        raise StorageError(f"{target} already exists. Use it, or remove it to download again.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".download-") as scratch:
        files = [_retrieve(url, Path(scratch)) for url in urls]
        if name in BACKBONES:
            if not h5py.is_hdf5(files[0]):
                raise StorageError(f"{urls[0]} is not a weights file. Try again later.")
            files[0].replace(target)
        else:
            for file in files:
                _unpack(file, Path(scratch, "corpus"))
            Path(scratch, "corpus").replace(target)
    return target


def _file_name(url: str) -> str:
    return url.rpartition("/")[2]


def _retrieve(url: str, folder: Path) -> Path:
    import pooch
    import requests

    pooch.get_logger().setLevel("ERROR")
    # No checksum is pinned, since none has been verified; a ZIP file carries its own.
    name = _file_name(url)
    fetcher = pooch.create(folder, "", registry={name: None}, urls={name: url}, retry_if_failed=2)
    try:
        return Path(fetcher.fetch(name, progressbar=True))
    except (requests.RequestException, ValueError) as error:
        raise StorageError(
            f"{url} could not be fetched in three tries ({type(error).__name__}). Check "
            "the connection, or use --mirror."
        ) from error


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
