"""The server's routes. It keeps nothing from one request to the next."""

import asyncio
import mimetypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import Body, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from heart_kedro.audio import sample_files
from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.corpora import sheet_cells
from heart_kedro.corpora.file_types import TEXT_SUFFIXES
from heart_kedro.errors import HeartKedroError, suggest
from heart_kedro.prediction import Predictor
from heart_kedro.web import guards, sounds
from heart_kedro.web.answers import Listener
from heart_kedro.web.folders import read_dropped
from heart_kedro.web.given_sheets import SentFile, holds_sound
from heart_kedro.web.monitor import check_take
from heart_kedro.web.names import read_names
from heart_kedro.web.receipts import StaleReceiptError
from heart_kedro.web.sheets import Answered, Labelled, answer_table, label_sheet
from heart_kedro.web.uploads import read_upload
from heart_kedro.web.wording import describe_model

PAGE = Path(__file__).with_name("page")
_AT_LEAST_ONE = Body(embed=True, min_length=1)
# Otherwise OTEL_ variables in the environment would make FastAPI report each request.
_NO_TELEMETRY: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)


def create_app(predictor: Predictor) -> guards.Guard:
    # FastAPI's own documentation pages would fetch scripts from the network.
    app = FastAPI(openapi_url=None, telemetry=_NO_TELEMETRY)
    listener, bundle = Listener(predictor), predictor.bundle
    # One thread: models are not made for sharing, and only one recording is decoded at a time.
    worker = ThreadPoolExecutor(1)

    async def in_turn(work: Callable[..., Any], *arguments: Any) -> Any:
        return await asyncio.wrap_future(worker.submit(work, *arguments))

    @app.get("/api/model")
    async def model() -> dict[str, Any]:
        return describe_model(bundle) | {
            "id": listener.receipts.model_id,
            "classes": bundle.classes,
            "synthetic": bool(bundle.manifest["synthetic"]),
            "suffixes": sorted(SUFFIXES),
            "sample_suffixes": sorted(sample_files.SUFFIXES),
            "text_suffixes": sorted(TEXT_SUFFIXES),
            "sheet_suffixes": sorted(sheet_cells.SUFFIXES),
            "max_bytes": guards.MAX_BYTES,
            "too_large": guards.TOO_LARGE,
        }

    @app.post("/api/listen")
    async def listen(request: Request, view: bool = False) -> Response:
        upload = await read_upload(request)
        return JSONResponse(await in_turn(partial(listener.recording, view=view), upload))

    @app.post("/api/monitor")
    async def monitor(request: Request) -> Response:
        upload = await read_upload(request)
        return JSONResponse([each._asdict() for each in await in_turn(check_take, upload.content)])

    @app.post("/api/patient")
    async def patient(receipts: Annotated[list[str], _AT_LEAST_ONE]) -> Response:
        return JSONResponse(await in_turn(listener.patient, receipts))

    @app.post("/api/names")
    def names(paths: Annotated[list[str], _AT_LEAST_ONE]) -> Response:
        return JSONResponse([each._asdict() for each in read_names(paths)])

    @app.post("/api/folder")
    async def folder(
        paths: Annotated[list[str], Body(min_length=1)], sheets: Annotated[list[SentFile], Body()]
    ) -> Response:
        return JSONResponse(await in_turn(read_dropped, paths, sheets))

    @app.post("/api/holds-sound")
    async def sound_or_sheet(files: Annotated[list[SentFile], _AT_LEAST_ONE]) -> Response:
        return JSONResponse([await in_turn(holds_sound, each) for each in files])

    @app.post("/api/table")
    async def table(recordings: Annotated[list[Answered], _AT_LEAST_ONE]) -> Response:
        return _csv(await in_turn(answer_table, recordings, predictor, listener.receipts))

    @app.post("/api/sheet")
    def sheet(recordings: Annotated[list[Labelled], _AT_LEAST_ONE]) -> Response:
        return _csv(label_sheet(recordings))

    @app.post("/api/raised")
    async def raised(request: Request) -> Response:
        upload = await read_upload(request)
        return Response(await in_turn(sounds.raise_pitch, upload.content), media_type="audio/wav")

    @app.get("/api/synthetic/{name}")
    def synthetic(name: str) -> Response:
        if name not in sounds.EXAMPLES:
            raise HTTPException(404, suggest(name, sounds.EXAMPLES))
        return Response(sounds.synthetic_example(name), media_type="audio/wav")

    for kind in (HTTPException, RequestValidationError, HeartKedroError):
        app.add_exception_handler(kind, _refuse)
    # Windows' registry may call scripts plain text, which a browser will not run.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/", StaticFiles(directory=PAGE, html=True))
    return guards.Guard(app)


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return guards.refusal(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return guards.refusal(400, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")
    return guards.refusal(409 if isinstance(error, StaleReceiptError) else 400, str(error))


def _csv(text: str) -> Response:
    # Without the byte-order mark, Excel garbles names outside ASCII.
    return Response(text.encode("utf-8-sig"), media_type="text/csv")
