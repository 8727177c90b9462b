"""Tables to \\input into a paper that loads booktabs and longtable."""

import unicodedata
from collections.abc import Iterator, Sequence

from hpcqp.report.contents import Report
from hpcqp.report.table import Table
from hpcqp.support.text import printable

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # Braces keep these from being read as an argument of the \\ that ends the row above.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
}
# What pdflatex sets without further packages. Any other character would stop it.
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
_LETTERS = set("ßæÆøØœŒłŁ")


def document(report: Report, tables: Sequence[Table]) -> str:
    blocks = [r"% Needs \usepackage{booktabs,longtable}"]
    blocks += [rf"\noindent\textbf{{{_escaped(alarm)}}}" for alarm in report.alarms]
    blocks += ["\n".join(_lines(table)) for table in tables]
    remarks = [*report.notes, *(f"Warning: {warning}" for warning in report.warnings)]
    return "\n\n".join([*blocks, _small_print(remarks)]) + "\n"


def _lines(table: Table) -> Iterator[str]:
    header = rf"\toprule {' & '.join(map(_escaped, table.headings))} \\ \midrule"
    size = r"\scriptsize" if len(table.columns) > 8 else r"\footnotesize"
    alignment = "".join("r" if column.numeric else "l" for column in table.columns)
    yield rf"\begingroup{size}\setlength{{\tabcolsep}}{{3pt}}"
    # A table wider than the text stays centred, and so uses both margins.
    yield r"\setlength{\LTleft}{-20cm plus 1fill}\setlength{\LTright}{\LTleft}"
    yield rf"\begin{{longtable}}{{{alignment}}}"
    yield rf"\caption{{{table.title}}} \\"
    yield rf"{header} \endfirsthead"
    yield rf"{header} \endhead"
    yield r"\bottomrule \endfoot"
    for row in table.rows:
        cells = [
            _escaped(text).replace("-", "$-$") if column.numeric and text != "-" else _escaped(text)
            for column, text in zip(table.columns, row, strict=True)
        ]
        yield " & ".join(cells) + r" \\"
    yield r"\end{longtable}"
    yield r"\endgroup"
    if table.notes:
        yield _small_print(table.notes)


def _small_print(lines: Sequence[str]) -> str:
    paragraphs = "".join(f"\\noindent {_escaped(line)}\\par\n" for line in lines)
    return f"{{\\footnotesize\n{paragraphs}}}"


def _escaped(text: str) -> str:
    plain = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    return plain.replace("--", "-{}-").replace("--", "-{}-")  # twice, for runs of three or more


def _character(character: str) -> str:
    if character.isascii():
        return _SPECIAL.get(character, character)
    accents = set(unicodedata.normalize("NFD", character)[1:])
    if character in _LETTERS or (character <= "\u017f" and accents and accents <= _ACCENTS):
        return character
    return f"{{[}}U+{ord(character):04X}{{]}}"
