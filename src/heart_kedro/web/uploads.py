"""Reading an uploaded recording without letting it touch the disk."""

from typing import NamedTuple

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request

from heart_kedro.web.guards import MAX_BYTES

_HOW = 'send one recording as the multipart field "file"'


class Upload(NamedTuple):
    """``site`` is None where the form has no such field."""

    name: str
    content: bytes
    site: str | None


class _InMemoryParser(MultiPartParser):
    # Starlette moves a larger file to disk. The guard lets none through.
    spool_max_size = MAX_BYTES + 1


async def read_upload(request: Request) -> Upload:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise HTTPException(400, _HOW)
    parser = _InMemoryParser(request.headers, request.stream(), max_files=1, max_fields=8)
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError, ClientDisconnect) as error:
        raise HTTPException(400, f"the form cannot be read; {_HOW}") from error
    try:
        file, site = form.get("file"), form.get("site")
        if not isinstance(file, UploadFile) or isinstance(site, UploadFile):
            raise HTTPException(400, _HOW)
        return Upload(file.filename or "", await file.read(), site)
    finally:
        await form.close()
