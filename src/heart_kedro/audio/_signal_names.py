"""What a channel's name says that it holds."""

import re

_HEART = re.compile(r"(?i)pcg|phono|steth|heart[ _-]?(?:sound|tone)|cardio[ _-]?mic|herzt[oö]n")
# I and V1 are leads too, but also the usual names of an index and of a table's first column.
_OTHER = re.compile(
    r"(?i:e[ck]g|ppg|pleth|(?<![a-z])(?:e[emo]g|eda|gsr|s[ap]o2|co2|abp|pulse|carotid|lead|resp"
    r"|rsp|respirat\w*|airflow|temperature|trigger|(?:blood|arterial)[ _-]?pressure)(?![a-z]))"
    r"|\b(?:(?:ML)?III?|[aA]V[RLF])\b"
)


def names_heart_sound(name: str) -> bool:
    return bool(_HEART.search(name))


def names_other_signal(name: str) -> bool:
    """An ECG, a pulse wave, breathing and the like."""
    return bool(_OTHER.search(name)) and not names_heart_sound(name)
