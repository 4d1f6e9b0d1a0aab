"""Tables as LaTeX and for Word. In both, users' text stays text."""

import io
import re
import zipfile
from collections.abc import Sequence

import docx
from docx.enum.section import WD_ORIENT
from docx.shared import Cm, Pt

from heart_kedro.publication._tables import Table
from heart_kedro.storage.archives import pack_files
from heart_kedro.text import NOTICE, printable

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # In braces, none is read as an argument of the row's end, or joins the next into a ligature.
    **{sign: f"{{{sign}}}" for sign in "[]*-,"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "²": r"\textsuperscript{2}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_SPECIAL = re.compile(r"[&%$#_{}\[\]*\\~^<>|\"`²≤≥]|-(?=-)|,(?=,)")
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs, graphicx, iftex}
% For labels in scripts other than Latin, use XeLaTeX or LuaLaTeX, and choose a font that has them.
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\else
  \usepackage{fontspec}
\fi
"""


def latex_table(table: Table) -> bytes:
    """A float that needs booktabs and graphicx. It shrinks if it is wider than the line."""
    header, *rows = (" & ".join(map(_escaped, row)) + r" \\" for row in _rows(table))
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{_escaped(table.caption)}}}",
        rf"\label{{tab:{table.name}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * table.cells.shape[1]}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""]).encode()


def latex_document(tables: Sequence[Table]) -> bytes:
    inputs = "".join(f"\\input{{{each.name}}}\n" for each in tables)
    return f"% {NOTICE}\n{_PREAMBLE}\\begin{{document}}\n{inputs}\\end{{document}}\n".encode()


def word_document(tables: Sequence[Table]) -> bytes:
    document = docx.Document()
    document.core_properties.author, document.core_properties.comments = "", NOTICE
    page = document.sections[0]
    page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, Cm(29.7), Cm(21)
    page.left_margin = page.right_margin = Cm(1.5)
    document.styles["Normal"].font.size = Pt(9)
    for number, table in enumerate(tables, start=1):
        caption = document.add_paragraph(_plain(f"Table {number}. {table.caption}"))
        caption.paragraph_format.keep_with_next = True
        caption.paragraph_format.space_before = Pt(18)
        grid = document.add_table(0, table.cells.shape[1], "Table Grid")
        for row in _rows(table):
            for cell, text in zip(grid.add_row().cells, row, strict=True):
                cell.paragraphs[0].add_run(_plain(text)).bold = len(grid.rows) == 1
    document.save(buffer := io.BytesIO())
    # Packed anew without the time of writing, so that the same tables give the same file.
    with zipfile.ZipFile(buffer) as archive:
        return pack_files({name: archive.read(name) for name in archive.namelist()})


def _rows(table: Table) -> list[list[str]]:
    return [[*map(str, row)] for row in (table.cells.columns, *table.cells.to_numpy())]


def _plain(text: str) -> str:
    return printable(" ".join(text.split()))


def _escaped(text: str) -> str:
    return _SPECIAL.sub(lambda found: _LATEX[found[0]], _plain(text))
