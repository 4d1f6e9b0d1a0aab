"""What the murmur model finds of the room in each recording of a corpus, for ``check``."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.corpus import chosen_channel
from heart_kedro.corpora.files import local_path
from heart_kedro.corpora.listing import Finding, examples
from heart_kedro.corpora.shortcuts import goes_with_a_class
from heart_kedro.errors import AudioError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import RATE
from heart_kedro.ready.murmur.model import shipped_model
from heart_kedro.runtime.workers import run_jobs

# For each finding: its name, and what to do about it.
_FINDINGS = {
    "hum": ("mains hum", "Add remove_hum to preprocessing.steps."),
    "voice": ("a voice", "Record in quiet."),
    "too_quiet": ("a level that is too low", "Record with the input's volume turned up."),
    "no_heartbeat": ("no heartbeat that the murmur model can hear", "Listen to them."),
    "channels": ("several channels", "The heart's is used, unless corpus.channel names another."),
    "repaired": ("remarks from decoding, such as gaps", "check --csv gives each one's."),
    "parts": ("parts that disagree about a murmur", "Keep each site in a file of its own."),
}


def survey_rooms(
    recordings: pd.DataFrame, compute: ComputeParameters
) -> tuple[pd.DataFrame, list[Finding]]:
    """The table with each usable recording's remarks in ``reason``, and the audit's findings."""
    usable = recordings[recordings.status == "ok"]
    jobs = [
        partial(_survey, row.path, chosen_channel(recordings), row.sample_rate)
        for row in usable.itertuples()
    ]
    found = pd.DataFrame(
        run_jobs(jobs, compute, title="Listening"), usable.index, ["status", "reason", *_FINDINGS]
    )
    table = recordings.copy()
    # What decoding said of mixing the channels does not hold once one is chosen.
    earlier = usable.reason.mask(found.channels.eq(True), "")
    reasons = ("; ".join(filter(None, each)) for each in zip(earlier, found.reason, strict=True))
    table.loc[usable.index, "reason"], table.loc[usable.index, "status"] = [*reasons], found.status
    heard = usable.join(found[list(_FINDINGS)])[found.status == "ok"]
    return table, list(_findings(heard))


def _survey(path: str, channel: int | None, sample_rate: int) -> dict[str, str | bool]:
    model = shipped_model()
    try:
        sound = decode(local_path(path), rate=RATE, sample_rate=sample_rate)
        _, answers, _, room = model.assess(sound, channel)
    except AudioError as error:
        return {"status": error.status, "reason": error.reason}
    no_heartbeat = bool(answers[heads.HEART] < model.calibration.heart_threshold)
    remarks = ["no heartbeat is heard"] if no_heartbeat else room.remarks()
    return {
        "status": "ok",
        "reason": "; ".join(
            [sound.repairs, *remarks] if room.channel and sound.repairs else remarks
        ),
        "repaired": bool(sound.repairs),
        "hum": bool(room.hum_hz),
        "voice": room.voice,
        "too_quiet": room.too_quiet,
        "no_heartbeat": no_heartbeat,
        "channels": bool(room.channel),
        "parts": bool(room.murmur_parts),
    }


def _findings(recordings: pd.DataFrame) -> Iterator[Finding]:
    for kind, (name, remedy) in _FINDINGS.items():
        has_it = recordings[kind].astype(bool)
        if not has_it.any():
            continue
        names = examples(recordings.recording_id[has_it])
        message = f"{has_it.sum()} of {len(recordings)} recordings have {name}: {names}. {remedy}"
        yield Finding(f"room_{kind}", "note", message)
        # Only a murmur can make parts disagree, so that is no shortcut.
        if kind != "parts" and goes_with_a_class(recordings, kind):
            shares = has_it.groupby(recordings.label).mean().sort_values()
            yield Finding(
                f"shortcut_{kind}",
                "warning",
                f'{shares.iloc[-1]:.0%} of the recordings of "{shares.index[-1]}" have {name}, but '
                f'{shares.iloc[0]:.0%} of those of "{shares.index[0]}". That is a shortcut: '
                "a model can score well by hearing it instead of disease.",
            )
