"""Writing the page and the figures."""

from pathlib import Path

from hpcqp.report.contents import Report
from hpcqp.report.figures import charts
from hpcqp.report.figures.chart import image
from hpcqp.report.page import page
from hpcqp.support import notices
from hpcqp.support.atomic import write_atomically


def write_files(report: Report, html: Path | None, folder: Path | None, format: str) -> None:
    """Write the page, the figures or both, and say what was written."""
    drawn = charts(report)
    if html:
        write_atomically(html.resolve(), page(report, drawn).encode())
        notices.note(f"wrote {html}")
    if folder:
        names = {f"{chart.name}.{format}": chart for chart in drawn}
        for name, chart in names.items():
            write_atomically(folder / name, image(chart, format))
        notices.note(f"wrote {', '.join(names)} in {folder}")
