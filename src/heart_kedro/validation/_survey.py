"""What the murmur model finds of the room in each recording of a corpus, for ``check``."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from heart_kedro.bundles import shipped_bundle
from heart_kedro.corpora.corpus import chosen_channel
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.corpora.listing import Finding, examples
from heart_kedro.corpora.shortcuts import goes_with_a_class
from heart_kedro.parameters import ComputeParameters
from heart_kedro.prediction import Predictor
from heart_kedro.ready.murmur.remarks import ON_THE_LABEL, REFUSALS
from heart_kedro.remarks import Remark, in_words

# By a remark's code: the finding's name, and what to do about it.
_FINDINGS = {
    "hum": ("mains hum", "Add remove_hum to preprocessing.steps."),
    "voice": ("a voice", "Record in quiet."),
    "too_quiet": ("a level that is too low", "Record with the input's volume turned up."),
    "no_heartbeat": ("no heartbeat that the murmur model can hear", "Listen to them."),
    "channel": ("several channels", "The heart's is used, unless corpus.channel names another."),
    "repaired": ("remarks from decoding, such as gaps", "check --csv gives each one's."),
    "parts_disagree": (
        "parts that disagree about a murmur",
        "Keep each site in a file of its own.",
    ),
}
# The audit's names for them, where those differ.
_KINDS = {"channel": "channels", "parts_disagree": "parts"}


def survey_rooms(
    recordings: pd.DataFrame, compute: ComputeParameters
) -> tuple[pd.DataFrame, list[Finding]]:
    """The table with each usable recording's remarks in ``reason``, and the audit's findings."""
    usable = recordings[recordings.status == "ok"]
    predictor = Predictor(shipped_bundle(), compute, channel=chosen_channel(recordings))
    sounds = zip(as_recordings(usable), usable.sample_rate, strict=True)
    answers = predictor.answer_all([replace(each, rate=rate) for each, rate in sounds])
    table = recordings.copy()
    for row, answer in zip(usable.index, answers, strict=True):
        remarks = [each for each in answer.remarks if each not in ON_THE_LABEL]
        if (decoded := usable.reason[row]) and "channel" not in answer.codes:
            # It has the repairs, and also says how the channels were mixed.
            remarks = [Remark("decoded", decoded), *(r for r in remarks if r.code != "repaired")]
        # An experiment may learn from a recording that this model would refuse.
        status = "ok" if answer.status in REFUSALS else answer.status
        table.loc[row, ["status", "reason"]] = status, in_words(remarks)
    has = {code: [code in each.codes for each in answers] for code in _FINDINGS}
    return table, list(_findings(usable.assign(**has)[table.status[usable.index] == "ok"]))


def _findings(recordings: pd.DataFrame) -> Iterator[Finding]:
    for code, (name, remedy) in _FINDINGS.items():
        has_it, kind = recordings[code].astype(bool), _KINDS.get(code, code)
        if not has_it.any():
            continue
        names = examples(recordings.recording_id[has_it])
        message = f"{has_it.sum()} of {len(recordings)} recordings have {name}: {names}. {remedy}"
        yield Finding(f"room_{kind}", "note", message)
        # Only a murmur can make parts disagree, so that is no shortcut.
        if code != "parts_disagree" and goes_with_a_class(recordings, code):
            shares = has_it.groupby(recordings.label).mean().sort_values()
            yield Finding(
                f"shortcut_{kind}",
                "warning",
                f'{shares.iloc[-1]:.0%} of the recordings of "{shares.index[-1]}" have {name}, but '
                f'{shares.iloc[0]:.0%} of those of "{shares.index[0]}". That is a shortcut: '
                "a model can score well by hearing it instead of disease.",
            )
