"""Choosing where the labels come from: the columns of sheets, or a level of subfolders.

The first of these that the folder offers is used:

1. ``corpus.label_pattern``, and then ``corpus.columns.label``.
2. A column with a label's header, or a 0/1 column for each class.
3. Folders that are named like diagnoses.
4. A column whose values read as diagnoses. In a sheet that the user named, this comes before 3.
5. Folders with other names, or any column of few values, with a warning.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.class_folders import class_level
from heart_kedro.corpora.discovery.folder_levels import FolderLevels, Level
from heart_kedro.corpora.discovery.label_column import Evidence, LabelColumn, empty_label_header
from heart_kedro.corpora.discovery.sheet_rows import LinkedSheet
from heart_kedro.corpora.discovery.sheet_search import SheetSearch
from heart_kedro.corpora.discovery.sheets import Sheet
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.healthy_class import is_yes, yes_means_healthy
from heart_kedro.corpora.listing import Entry, Finding, attach_rows, examples
from heart_kedro.corpora.name_patterns import suggest_labels
from heart_kedro.errors import CorpusError, NoLabelsError, SheetError, UnlabelledFolderError
from heart_kedro.parameters import CorpusParameters

# A label column, and the label that it gives each file.
Claim = tuple[LabelColumn, dict[Path, str]]
# The columns that give the labels, or else the level that does, and what to warn of.
LabelSource = tuple[list[LabelColumn], Level | None, list[Finding]]
_LOOSE_HEADERS = frozenset({"condition", "category"})


def find_labels(
    linked: list[LinkedSheet],
    search: SheetSearch,
    levels: FolderLevels,
    folder: Folder,
    options: CorpusParameters,
) -> LabelSource:
    """Choose a source, unless there is none or a sheet that failed may be a better one."""
    claims = [(c, main_labels(attach_rows(folder, rows)[0])) for _, c, rows in linked if c]
    for path, error in search.failures.items():
        if not claims and "label" in path.stem.casefold():
            raise error
    columns, classes, findings = choose_label_source(claims, levels, folder, options)
    if search.unreadable and classes and classes.kind != "class":
        raise search.unreadable[0]
    if columns or classes:
        return columns, classes, findings
    if search.failures:
        raise next(iter(search.failures.values()))
    raise no_labels_error(folder, levels, [each.sheet for each in linked])


def choose_label_source(
    claims: list[Claim], levels: FolderLevels, folder: Folder, options: CorpusParameters
) -> LabelSource:
    """The strongest columns, unless the folders have a better claim."""
    claims = _strongest(claims)
    if not claims:
        classes = class_level(levels, forced=options.layout == "class_folders")
        return [], classes, _doubts(classes, folder, options) if classes else []
    columns = [column for column, _ in claims]
    labels = {file: label for _, each in claims for file, label in each.items()}
    if source := _folders_instead(columns[0], labels, levels, folder, options):
        return source
    findings = []
    if columns[0].evidence <= Evidence.FEW_VALUES:
        findings.append(_check_weak_column(columns[0], folder, options))
    for column in columns:
        if column.rivals:
            raise column.sheet.ambiguity("label", column.rivals)
    _check_agreement(claims, options)
    if named := _named_like_classes(levels):
        findings += _check_against_folders(columns[0], labels, named, folder, options)
    return columns, None, findings


def no_labels_error(folder: Folder, levels: FolderLevels, sheets: list[Sheet]) -> CorpusError:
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
    return UnlabelledFolderError(" ".join(hints))


def main_labels(entries: Mapping[Path, Entry]) -> dict[Path, str]:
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


def _named_like_classes(levels: FolderLevels) -> Level | None:
    named = levels.of_kind("class")
    return named[0] if named and len(set(named[0].names.values())) > 1 else None


def _folders_instead(
    column: LabelColumn,
    labels: dict[Path, str],
    levels: FolderLevels,
    folder: Folder,
    options: CorpusParameters,
) -> LabelSource | None:
    """The folders, if they outrank a column whose header does not call it the label."""
    if column.evidence >= Evidence.HEADER or options.layout == "label_sheet":
        return None
    is_asked_for = bool(options.sheets) and column.evidence == Evidence.CLASS_WORDS
    if _named_like_classes(levels) and not is_asked_for:
        classes = class_level(levels)
        message = f"{column} is not taken as the label, since {classes} name classes."
        if column.header:
            message += f" corpus.columns.label={column.header} overrides this."
        return [], classes, [Finding("columns", "warning", _sentence(message))]
    if column.evidence < Evidence.CLASS_WORDS and (classes := class_level(levels)):
        if column.evidence == Evidence.SIDE_COLUMN:
            return [], classes, _doubts(classes, folder, options)
        if not (_decides(labels, classes.names) and _decides(classes.names, labels)):
            raise _either(column, classes)
    return None


def _check_against_folders(
    column: LabelColumn,
    labels: dict[Path, str],
    classes: Level,
    folder: Folder,
    options: CorpusParameters,
) -> list[Finding]:
    """The sheet is followed with a warning, unless its header and values may mean anything."""
    against = _against_folders(labels, classes)
    if not against:
        return []
    words = vocabulary.word_set(column.header)
    is_loose = column.evidence == Evidence.HEADER and bool(words & _LOOSE_HEADERS)
    if is_loose and not vocabulary.are_classes(column.values) and not options.layout:
        raise _either(column, classes)
    message = (
        f"{column} disagrees with {classes} on {len(against)} of {len(labels)} recordings "
        f"({examples(map(folder.relative, against))}); the sheet is followed. To follow the "
        f"folders, set corpus.label_pattern (--label-pattern '{classes.pattern}')."
    )
    return [Finding("label_conflict", "warning", _sentence(message))]


def _check_weak_column(column: LabelColumn, folder: Folder, options: CorpusParameters) -> Finding:
    """A column with nothing for it but its few values is used only if nothing else is likely."""
    is_meant = bool(options.sheets or options.layout) or "label" in column.sheet.name.casefold()
    suggestion = suggest_labels(folder, known_words=True)
    if suggestion and not is_meant:
        raise SheetError(
            f"The labels could be {column} ({column.option}) or {suggestion} "
            f"(--label-pattern '{suggestion.pattern}'). Choose one."
        )
    if column.evidence == Evidence.SIDE_COLUMN and not is_meant:
        raise NoLabelsError(
            f"No column holds labels: {column} ({examples(column.values)}) seems to describe "
            f"something else. If it is the label, set corpus.columns.label ({column.option})."
        )
    message = (
        f"{column} ({examples(column.values)}) is taken as the label only because it has few "
        "values. Confirm it with corpus.columns.label (--column label=NAME)."
    )
    return Finding("columns", "warning", _sentence(message))


def _check_agreement(claims: list[Claim], options: CorpusParameters) -> None:
    """Sheets that were asked for may disagree on a file, which is set aside; others may not."""
    for (one, ours), (other, theirs) in combinations(claims, 2):
        are_answers = all(any(map(is_yes, each.values())) for each in (ours, theirs))
        if are_answers and yes_means_healthy(one.header) != yes_means_healthy(other.header):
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
    return SheetError(
        f"The labels could be {column} ({column.option}) or {classes} "
        f"(--label-pattern '{classes.pattern}'). Choose with corpus.columns.label or "
        "corpus.label_pattern."
    )


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
