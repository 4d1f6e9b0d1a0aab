"""Named files as one ZIP archive in memory."""

import io
import zipfile
from collections.abc import Mapping

Files = dict[str, bytes]
MAX_BYTES = 8 * 2**30


def pack_files(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            # Arrays are compressed already. A bare ZipInfo has a fixed date, so output repeats.
            method = zipfile.ZIP_STORED if name.endswith(".npz") else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), content, method, compresslevel=1)
    return buffer.getvalue()


def unpack_files(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise zipfile.BadZipFile("it unpacks to more than 8 GiB")
        return {name: archive.read(name) for name in archive.namelist()}


def nest(prefix: str, files: Files) -> Files:
    return {f"{prefix}/{name}": content for name, content in files.items()}


def unnest(prefix: str, files: Files) -> Files:
    start = f"{prefix}/"
    return {
        name.removeprefix(start): data for name, data in files.items() if name.startswith(start)
    }
