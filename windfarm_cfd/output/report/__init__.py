"""report.html: one page about a run, which needs no other file.

`sections.SECTIONS` lists what it shows. Each section is a function of the `ReportData`.
"""

from __future__ import annotations

from functools import cache
from importlib import resources

import jinja2

from windfarm_cfd.output.folder import REPORT_FILE, RunFolder
from windfarm_cfd.output.report.data import ReportData
from windfarm_cfd.output.report.sections import SECTIONS, headline_figures


def write_report(folder: RunFolder, data: ReportData) -> None:
    """Write report.html. Only the first rank calls this."""
    sections = [section for make in SECTIONS if (section := make(data)) is not None]
    page = _template().render(data=data, figures=headline_figures(data), sections=sections)
    with folder.replacing(REPORT_FILE) as path:
        path.write_text(page, encoding="utf-8", errors="replace")


@cache
def _template() -> jinja2.Template:
    text = resources.files(__name__).joinpath("page.html").read_text("utf-8")
    return jinja2.Template(
        text, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, optimized=False
    )
