"""Joining the tables of several folders into one, in which each folder is a source."""

from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

import pandas as pd

from heart_kedro.corpora.listing import TARGET_PREFIX, usual_spellings
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.parameters import CorpusParameters
from heart_kedro.text import printable

_IDS = ("recording_id", "patient_id", "visit_id", "group")


def name_corpora(options: CorpusParameters) -> dict[str, Path]:
    """Each folder by its name, with as many of the folders above as tell them all apart."""
    folders = list({each.resolve(): each for each in options.folders}.items())
    if options.sheets and len(folders) > 1:
        raise ParameterError(
            "corpus.labels cannot serve several folders. Put each sheet into its own folder."
        )
    for (one, _), (other, _) in permutations(folders, 2):
        if one.is_relative_to(other):
            raise CorpusError(f"{one} lies inside {other}. Give only one of the two.")
    named: dict[str, Path] = {}
    depth = 0
    while len(named) < len(folders):
        depth += 1
        named = {"/".join(real.parts[-depth:]): given for real, given in folders}
    return {printable(name): folder for name, folder in named.items()}


def join_tables(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Ids gain their corpus's name, since two clinics may each have a p01."""
    targets = {table.target.iloc[0] for table in tables.values()}
    target = targets.pop() if len(targets) == 1 else "diagnosis"
    joined = pd.concat(
        [
            table.assign(**{key: f"{name}/" + table[key] for key in _IDS}, source=name, pooled=True)
            for name, table in tables.items()
        ],
        ignore_index=True,
    )
    credits = [
        f"{name} is {each.credit.iloc[0]}" for name, each in tables.items() if each.credit.iloc[0]
    ]
    labels = joined.label.map(usual_spellings(joined.label))
    return joined.fillna(dict.fromkeys(joined.filter(like=TARGET_PREFIX), "")).assign(
        **{TARGET_PREFIX + target: labels},
        label=labels,
        target=target,
        credit="; ".join(credits),
        synthetic=joined.synthetic.any(),
    )


def split_corpora(recordings: pd.DataFrame) -> Sequence[pd.DataFrame]:
    """The rows of each folder."""
    if "pooled" not in recordings:
        return [recordings]
    return [rows for _, rows in recordings.groupby("source", sort=False)]


def corpus_name(recordings: pd.DataFrame) -> str:
    """The pooled folders' names, or the publisher's. It is empty for a lab's own folder."""
    if "pooled" in recordings:
        return " + ".join(recordings.source.unique())
    return str(recordings.layout.iloc[0]) if recordings.credit.iloc[0] else ""
