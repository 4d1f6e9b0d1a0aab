"""For MkDocs: the parameters' tables, from conf/base, and a search index that opens from a disk."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CONF = Path(__file__).parents[1] / "conf" / "base"
TITLES = {
    "parameters": "Every run",
    "parameters_corpus": "The corpus",
    **{
        f"parameters_{name}": name.replace("_", " ").capitalize()
        for name in (
            *("ingestion", "preprocessing", "augmentation", "feature_extraction"),
            *("balancing", "training", "segmenter_training", "murmur_training", "rhythm_training"),
        )
    },
    "parameters_balancing": "Balancing and evaluation",
}
LINE = re.compile(r"( *)(?:(\w+):\s*(.*?))?\s*(?:# *(.*))?")
# A comment that starts this far right goes on from the line above.
CONTINUED = 8


def parameters(text: str) -> Iterator[list[str]]:
    """Each one's dotted name, its default, and the comments above it and beside it."""
    sections: list[str] = []
    above, row = [], []
    for line in text.partition("\nexperiments:")[0].splitlines():
        indent, key, value, comment = LINE.fullmatch(line).groups("")
        if not key and len(indent) > CONTINUED:
            row[2] += f" {comment}"
        elif not key:
            above += [comment]
        else:
            sections[len(indent) // 2 :] = [key]
            meaning = " ".join([*above, comment]).strip()
            if value or meaning:
                yield (row := [".".join(sections), value, meaning])
            above = []


def on_page_markdown(markdown: str, **_: Any) -> str:
    lines = []
    for name, title in TITLES.items():
        rows = list(parameters((CONF / f"{name}.yml").read_text("utf-8")))
        lines += [f"## {title}", "", "| Parameter | Default | Meaning |", "|---|---|---|"]
        lines += [
            f"| `{key}` | {f'`{value}`' if value else ''} | {html.escape(meaning)} |"
            for key, value, meaning in rows
        ]
        lines.append("")
    experiments = (CONF / "parameters_experiments.yml").read_text("utf-8")
    lines += ["## Experiments", "", "```yaml", experiments, "```"]
    return markdown.replace("<!-- parameter tables -->", "\n".join(lines))


def on_post_build(config: Any) -> None:
    """A page that was opened from the disk may load a script, but may fetch no data."""
    index = Path(config.site_dir, "search", "search_index.json")
    index.with_suffix(".js").write_text(f"showResults({index.read_text('utf-8')});", "utf-8")
