"""The model's answers, as the page gets them."""

import math
from collections.abc import Sequence
from typing import Any

from heart_kedro.audio.beat import average_beat
from heart_kedro.audio.decoding import decode
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.corpora.listing import standard_site
from heart_kedro.errors import AudioError
from heart_kedro.inference.predictor import Predictor
from heart_kedro.inference.result import Result
from heart_kedro.ready.room import Stretches
from heart_kedro.report.beat import describe_beat, draw_beat
from heart_kedro.runtime.workers import one_thread
from heart_kedro.text import NOTICE
from heart_kedro.web.names import read_names
from heart_kedro.web.receipts import Receipts
from heart_kedro.web.sounds import view_sound
from heart_kedro.web.uploads import Upload
from heart_kedro.web.wording import put_in_words

_AS_THEY_ARE = ("label", "probabilities", "status", "reason", "familiar", "timing", "loudness")


class Listener:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self.receipts = predictor, Receipts(predictor.bundle)

    def recording(self, upload: Upload, *, view: bool) -> dict[str, Any]:
        """With ``view``, the answer also holds the sound to draw and play."""
        site = read_names([upload.name])[0].site if upload.site is None else upload.site
        with one_thread():
            result = self.predictor.listen(upload.content, standard_site(site))
            marks = self.predictor.front_end.marks(result.heard) if result.heard else None
            return self._answer(result) | {
                "site": result.site,
                "model": self.receipts.model_id,
                "receipt": self.receipts.write(result),
                "beat": _beat(result, marks),
                "view": _view(result, marks, upload.content, self.predictor.sample_rate)
                if view
                else None,
            }

    def patient(self, receipts: Sequence[str]) -> dict[str, Any]:
        return self._answer(self.predictor.combine([*map(self.receipts.read, receipts)]))

    def _answer(self, result: Result) -> dict[str, Any]:
        return {
            **{name: getattr(result, name) for name in _AS_THEY_ARE},
            "heart_rate": result.heart_rate if math.isfinite(result.heart_rate) else None,
            "words": put_in_words(result, self.predictor.bundle),
            "notice": NOTICE,
        }


def _beat(result: Result, marks: Segmentation | None) -> dict[str, str] | None:
    heard = result.heard
    if not heard or not marks or (beat := average_beat(heard.samples, heard.rate, marks)) is None:
        return None
    return {"svg": draw_beat(beat, result.timing), "caption": describe_beat(beat, result.timing)}


def _view(
    result: Result, marks: Segmentation | None, content: bytes, sample_rate: int | None
) -> dict[str, Any] | None:
    if heard := result.heard:
        murmur = _within(heard.sounding, heard.room.murmur_parts) if result.timing else ()
        return view_sound(heard.samples, heard.rate, marks, heard.room.left_out, murmur)
    # Hearing a refused recording helps to see what went wrong.
    try:
        sound = decode(content, sample_rate=sample_rate)
    except AudioError:
        return None
    return view_sound(sound.samples, sound.rate, None)


def _within(moments: Stretches, parts: Stretches) -> Stretches:
    """All of them, unless the murmur is heard only in some ``parts`` of the recording."""
    return tuple(
        (start, end)
        for start, end in moments
        if not parts or any(start < last and first < end for first, last in parts)
    )
