"""The model's answers, as the page gets them."""

import math
from collections.abc import Sequence
from typing import Any

from heart_kedro.audio.recording import Recording
from heart_kedro.bundles import MURMUR_FINDINGS
from heart_kedro.corpora.listing import standard_site
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.report.beat import beat_pictures
from heart_kedro.runtime.workers import one_thread
from heart_kedro.text import NOTICE
from heart_kedro.web.names import read_names
from heart_kedro.web.receipts import Receipts
from heart_kedro.web.sounds import view_sound
from heart_kedro.web.uploads import Upload
from heart_kedro.web.wording import put_in_words

_AS_THEY_ARE = ("label", "probabilities", "status", "reason", "familiar")


class Listener:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self.receipts = predictor, Receipts(predictor.bundle)

    def recording(self, upload: Upload, *, view: bool) -> dict[str, Any]:
        """With ``view``, the answer also holds the sound to draw and play."""
        site = read_names([upload.name])[0].site if upload.site is None else upload.site
        with one_thread():
            answer = self.predictor.answer(Recording(upload.content, site=standard_site(site)))
            return self._as_json(answer) | {
                "site": answer.site,
                "model": self.receipts.model_id,
                "receipt": self.receipts.write(answer),
                **_pictures(answer),
                "view": _view(answer) if view else None,
            }

    def patient(self, receipts: Sequence[str]) -> dict[str, Any]:
        return self._as_json(self.predictor.answer_patient([*map(self.receipts.read, receipts)]))

    def _as_json(self, answer: Answer) -> dict[str, Any]:
        return {
            **{name: getattr(answer, name) for name in _AS_THEY_ARE},
            # The murmur model's are promised to programs, whichever model runs.
            **dict.fromkeys([*MURMUR_FINDINGS, *self.predictor.bundle.findings], ""),
            **answer.findings,
            "heart_rate": answer.heart_rate if math.isfinite(answer.heart_rate) else None,
            **({"value": answer.value} if math.isfinite(answer.value) else {}),
            "remarks": [
                {"code": each.code, "text": each.text, "remedy": each.remedy}
                for each in answer.remarks
            ],
            "words": put_in_words(answer, self.predictor.bundle),
            "notice": NOTICE,
        }


def _pictures(answer: Answer) -> dict[str, dict[str, str] | None]:
    if not (answer.label and answer.examination):
        return {"beat": None, "intervals": None}
    return beat_pictures(answer.examination, answer.findings.get("timing", ""))


def _view(answer: Answer) -> dict[str, Any] | None:
    examination, assessment = answer.examination, answer.assessment
    if not examination:
        return None
    if not (answer.label and assessment):  # Hearing it helps to see why it was refused.
        return view_sound(examination.sound.samples, examination.rate, None)
    murmur = assessment.sounding if answer.findings.get("timing") else ()
    return view_sound(
        examination.samples,
        examination.rate,
        examination.marks,
        assessment.left_out,
        murmur,
        examination.rhythm.premature,
    )
