"""Where the labels of a lab's own folder come from, when several things could give them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.healthy_class import asks_health, is_yes
from heart_kedro.corpora.label_columns import Evidence, LabelColumn, empty_label_header
from heart_kedro.corpora.levels import Level, Levels
from heart_kedro.corpora.listing import Entry, Finding, examples
from heart_kedro.corpora.names import suggest_labels
from heart_kedro.corpora.sheets import Sheet
from heart_kedro.errors import CorpusError, NoLabelsError, SheetError
from heart_kedro.parameters import CorpusParameters

# A label column, and the label that it gives each file.
Claim = tuple[LabelColumn, dict[Path, str]]
_LOOSE_HEADERS = frozenset({"condition", "category"})


def weigh(
    claims: list[Claim], levels: Levels, folder: Folder, options: CorpusParameters
) -> tuple[list[LabelColumn], Level | None, list[Finding]]:
    """The columns that give the labels, or else the level that does, and what to warn of."""
    claims = _strongest(claims)
    if not claims:
        classes = levels.classes(forced=options.layout == "class_folders")
        return [], classes, _doubts(classes, folder, options) if classes else []
    columns = [column for column, _ in claims]
    first, labels = columns[0], {file: v for _, each in claims for file, v in each.items()}
    named = next(iter(levels.of_kind("class")), None)
    named = named if named and len(set(named.names.values())) > 1 else None
    findings = []
    if first.evidence < Evidence.HEADER and options.layout != "label_sheet":
        is_asked_for = bool(options.sheets) and first.evidence == Evidence.CLASS_WORDS
        if named and not is_asked_for:
            classes = levels.classes()
            message = f"{first} is not taken as the label, since {classes} name classes."
            hint = f" corpus.columns.label={first.header} overrides this." * bool(first.header)
            return [], classes, [Finding("columns", "warning", _sentence(message + hint))]
        if first.evidence < Evidence.CLASS_WORDS and (classes := levels.classes()):
            if first.evidence == Evidence.SIDE_COLUMN:
                return [], classes, _doubts(classes, folder, options)
            if not (_decides(labels, classes.names) and _decides(classes.names, labels)):
                raise _either(first, classes)
    if first.evidence <= Evidence.FEW_VALUES:
        findings.append(_check_weak_column(first, folder, options))
    for column in columns:
        if column.rivals:
            raise column.sheet.ambiguity("label", column.rivals)
    _check_agreement(claims, options)
    if named and (against := _against_folders(labels, named)):
        is_loose = (
            first.evidence == Evidence.HEADER and vocabulary.word_set(first.header) & _LOOSE_HEADERS
        )
        if is_loose and not vocabulary.are_classes(first.values) and not options.layout:
            raise _either(first, named)
        message = (
            f"{first} disagrees with {named} on {len(against)} of {len(labels)} recordings "
            f"({examples(map(folder.relative, against))}); the sheet is followed. To follow the "
            f"folders, set corpus.label_pattern (--label-pattern '{named.pattern}')."
        )
        findings.append(Finding("label_conflict", "warning", _sentence(message)))
    return columns, None, findings


class NoEvidenceError(CorpusError):
    """Nothing in the folder gives labels. The message holds hints, if there are any."""


def no_labels(folder: Folder, levels: Levels, sheets: list[Sheet]) -> CorpusError:
    """Say what was seen, and the option that would turn each such thing into labels."""
    hints = []
    if suggestion := suggest_labels(folder):
        hints.append(
            f"If {suggestion} are the labels, set corpus.label_pattern "
            f"(--label-pattern '{suggestion.pattern}')."
        )
    for level in levels.of_kind("id", "site", "source", "device", "occasion", "trait")[:1]:
        kind = "patient" if level.kind == "id" else level.kind
        hints.append(
            f"{_sentence(str(level))} look like {kind}s. If they are the classes, set "
            f"corpus.label_pattern (--label-pattern '{level.pattern}')."
        )
    hints += folder.describe_unread()
    for sheet in sheets:
        problem = (
            f'the column "{header}" is empty. Fill it in.'
            if (header := empty_label_header(sheet))
            else f"no column holds labels. Its columns are: {', '.join(sheet.header)}. "
            'Call one "label", or name it with corpus.columns.label.'
        )
        return NoLabelsError(" ".join([f"{sheet.name}: {problem}", *hints]))
    return NoEvidenceError(" ".join(hints))


def labels_of(entries: Mapping[Path, Entry]) -> dict[Path, str]:
    return {file: label for file, e in entries.items() if (label := e.labels.get("diagnosis"))}


def _strongest(claims: list[Claim]) -> list[Claim]:
    """The best evidence, and weaker sheets that give the same classes to other files."""
    ranked = sorted(claims, key=lambda claim: -claim[0].evidence)
    best = [claim for claim in ranked if claim[0].evidence == ranked[0][0].evidence]
    covered = {file for _, labels in best for file in labels}
    classes = {label.casefold() for _, labels in best for label in labels.values()}
    return best + [
        (column, labels)
        for column, labels in ranked[len(best) :]
        if covered.isdisjoint(labels) and not column.rivals
        if column.evidence >= Evidence.CLASS_WORDS
        or {label.casefold() for label in labels.values()} <= classes
    ]


def _check_weak_column(column: LabelColumn, folder: Folder, options: CorpusParameters) -> Finding:
    """A column with nothing for it but its few values is used only if nothing else is likely."""
    option = f"--column label={column.header}" if column.header else "--layout label_sheet"
    is_meant = bool(options.sheets or options.layout) or "label" in column.sheet.name.casefold()
    suggestion = suggest_labels(folder, known_words=True)
    if suggestion and not is_meant:
        raise SheetError(
            f"The labels could be {column} ({option}) or {suggestion} "
            f"(--label-pattern '{suggestion.pattern}'). Choose one."
        )
    if column.evidence == Evidence.SIDE_COLUMN and not is_meant:
        raise NoLabelsError(
            f"No column holds labels: {column} ({examples(column.values)}) seems to describe "
            f"something else. If it is the label, set corpus.columns.label ({option})."
        )
    message = (
        f"{column} ({examples(column.values)}) is taken as the label only because it has few "
        "values. Confirm it with corpus.columns.label."
    )
    return Finding("columns", "warning", _sentence(message))


def _check_agreement(claims: list[Claim], options: CorpusParameters) -> None:
    """Sheets that were asked for may disagree on a file, which is set aside; others may not."""
    for (one, ours), (other, theirs) in combinations(claims, 2):
        are_answers = all(any(map(is_yes, each.values())) for each in (ours, theirs))
        if are_answers and asks_health(one.header) != asks_health(other.header):
            raise SheetError(
                f"A yes or 1 may mean opposite things in {one} and in {other}. Give both one "
                f"header and meaning, or choose: --labels '{one.sheet.address}' or "
                f"--labels '{other.sheet.address}'."
            )
        if len(options.sheets) > 1 and one.sheet.path != other.sheet.path:
            continue
        for file in sorted(ours.keys() & theirs.keys()):
            if ours[file].casefold() != theirs[file].casefold():
                raise SheetError(
                    f'{one.sheet.name} labels {file.name} "{ours[file]}", but {other.sheet.name} '
                    f'says "{theirs[file]}". Choose with corpus.labels: '
                    f"--labels '{one.sheet.address}' or --labels '{other.sheet.address}'."
                )


def _doubts(classes: Level, folder: Folder, options: CorpusParameters) -> list[Finding]:
    if classes.kind == "class" or options.layout == "class_folders":
        return []
    suggestion = suggest_labels(folder, known_words=True)
    if suggestion and not _decides(classes.names, suggestion.values):
        raise CorpusError(
            f"The classes could be {classes} (--layout class_folders) or {suggestion} "
            f"(--label-pattern '{suggestion.pattern}'). Choose one."
        )
    message = (
        f"{classes} are taken as the classes, though their names are no usual diagnoses. If they "
        "are patients or places, give the labels with corpus.labels or corpus.label_pattern."
    )
    return [Finding("folders", "warning", _sentence(message))]


def _against_folders(labels: Mapping[Path, str], classes: Level) -> list[Path]:
    """Files labelled as another folder is named, or else unlike most of their own folder."""
    pairs = {
        file: (name.casefold(), labels[file].casefold())
        for file, name in classes.names.items()
        if labels.get(file) and not vocabulary.is_placeholder(labels[file])
    }
    names = {name for name, _ in pairs.values()}
    if misfiled := [file for file, (name, label) in pairs.items() if label in names - {name}]:
        return misfiled
    given = {file: labels[file] for file in pairs}
    if _decides(given, classes.names) or _decides(classes.names, given):
        return []
    usual = dict(pair for pair, _ in reversed(Counter(pairs.values()).most_common()))
    return [file for file, (name, label) in pairs.items() if label != usual[name]]


def _decides(first: Mapping[Path, str], second: Mapping[Path, str]) -> bool:
    """Whether a file's value in ``first`` always settles its value in ``second``."""
    outcomes = defaultdict(set)
    for file, value in first.items():
        if value and second.get(file):
            outcomes[value.casefold()].add(second[file].casefold())
    return all(len(each) == 1 for each in outcomes.values())


def _either(column: LabelColumn, classes: Level) -> SheetError:
    option = f"--column label={column.header}" if column.header else "--layout label_sheet"
    return SheetError(
        f"The labels could be {column} ({option}) or {classes} "
        f"(--label-pattern '{classes.pattern}'). Choose with corpus.columns.label or "
        "corpus.label_pattern."
    )


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
