"""What all figures share: size, colours, legend, and saving as SVG or PDF."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from hpcqp.support.text import printable

# Okabe and Ito's colours, without the yellow that fades on white. Each has its own marker,
# so that no series is told from another by colour alone.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
_MARKERS = "os^DvP<>"
_WIDTH_INCHES, _PLOT_INCHES, _LINE_INCHES = 5.0, 3.3, 0.185
_LABEL_POINTS, _LABEL_FONT_POINTS = 280, 9  # the widest line of a label, and its type size

_STYLE = {
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "svg.fonttype": "none",  # text stays text, in whichever script
    "svg.hashsalt": "hpcqp",  # the same runs give the same file
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.fontsize": _LABEL_FONT_POINTS,
    "legend.frameon": False,
    "lines.markersize": 5,
}
_UNLABELLED = re.compile(r"|_child[0-9]+|_nolegend_")
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    title: str
    caption: str  # how to read it; the same for all charts of this title
    draw: Callable[[Axes], None]  # labels what belongs in the legend
    points: int  # along the horizontal axis, in its longest series
    subject: str = ""  # the problem, if it shows only one
    selection: str = ""  # what it leaves out


def series_style(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": _MARKERS[place % len(_MARKERS)]}


def add_key(axes: Axes, label: str, **style: Any) -> None:
    """A legend entry for a line style or a marker that several series use."""
    axes.add_line(Line2D([], [], label=label, color=GREY, **style))


def make_logarithmic(axis: Axis) -> None:
    """Call after plotting: how many ticks fit depends on the range of the data."""
    is_horizontal = axis is axis.axes.xaxis
    (axis.axes.set_xscale if is_horizontal else axis.axes.set_yscale)("log")
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(6))
    elif high < (100 if is_horizontal else 500) * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def use_whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def image(chart: Chart, format: str) -> bytes:
    """The content of an SVG or PDF file, whatever the user's own matplotlib settings are."""
    content = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # In an SVG file the viewer finds a font for what matplotlib's own lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = _figure(chart, _spelled_out if format == "pdf" else str)
        figure.savefig(content, format=format, metadata=_NO_DATE[format])
    return content.getvalue()


def _figure(chart: Chart, legible: Callable[[str], str]) -> Figure:
    figure = Figure(layout="constrained")
    axes = figure.add_subplot()
    chart.draw(axes)
    title = _wrapped(legible(printable(chart.subject)))
    figure.suptitle(title, fontsize=_LABEL_FONT_POINTS)
    # Not matplotlib's own list, which drops a name that starts with an underscore.
    artists = (*axes.lines, *axes.patches)
    handles = [artist for artist in artists if not _UNLABELLED.fullmatch(str(artist.get_label()))]
    labels = [_wrapped(legible(printable(str(handle.get_label())))) for handle in handles]
    columns = 2 if max(map(_points, labels), default=0) <= 0.45 * _LABEL_POINTS else 1
    legend = figure.legend(handles, ["?"] * len(labels), loc="outside lower center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    lines = _line_count([title]) + _line_count(labels) / columns
    figure.set_size_inches(_WIDTH_INCHES, _PLOT_INCHES + _LINE_INCHES * lines)
    return figure


def _wrapped(text: str) -> str:
    characters = int(len(text) * _LABEL_POINTS / max(_points(text), _LABEL_POINTS))
    return textwrap.fill(text, max(characters, 20), max_lines=4)


def _points(text: str) -> float:
    font = font_manager.FontProperties(size=_LABEL_FONT_POINTS)
    line = text.replace("\n", " ")  # older matplotlib warns that it has no glyph
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]


def _line_count(texts: Sequence[str]) -> int:
    return sum(len(text.splitlines()) for text in texts)


def _spelled_out(text: str) -> str:
    """Code points in place of the empty boxes that a PDF would show for missing glyphs."""
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    return "".join(c if font.get_char_index(ord(c)) else f"[U+{ord(c):04X}]" for c in text)
