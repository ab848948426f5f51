"""MkDocs hooks that make a site of pages which are written to be read in the checkout."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE_DOCS = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)\s#]+(?=(?:#[^)\s]*)?\))")
STYLE = """
.wy-nav-content { max-width: 64em; }
.rst-content table.docutils td, .rst-content table.docutils th { white-space: normal; }
.doc-contents { margin-left: 1.5em; }
"""


def on_config(config):
    """Make the menu from the README's table, in which a bold row begins a group."""
    table = (ROOT / "README.md").read_text("utf-8").split("\n## Documentation\n")[1]
    config.nav = [{"Overview": "index.md"}]
    for group, title, path in re.findall(r"(?m)^\| (?:\*\*(.+?)\*\*|\[(.+?)\]\((.+?)\))", table):
        if group:
            pages = []
            config.nav.append({group: pages})
        else:
            pages.append({title: _site_path(path)})


def on_files(files, config):
    """Add the pages outside docs/, the style sheet, and each source file that a page links to."""
    for path, name in OUTSIDE_DOCS.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / path)))
    style = HtmlFormatter().get_style_defs(".highlight") + STYLE
    files.append(File.generated(config, "manual.css", content=style))
    linked = {
        _checkout_path(link, page)
        for page in files.documentation_pages()
        for link in RELATIVE_LINK.findall(page.content_string)
    }
    for path in sorted(linked):
        if _site_path(path).startswith("source/") and (ROOT / path).is_file():
            # The byte order mark tells a browser that the text is UTF-8.
            text = (ROOT / path).read_text("utf-8").encode("utf-8-sig")
            files.append(File.generated(config, _site_path(path), content=text))


def on_page_markdown(markdown, page, **_):
    """Point each relative link at its target's place in the site."""
    return RELATIVE_LINK.sub(lambda link: _site_path(_checkout_path(link[0], page.file)), markdown)


def _checkout_path(link, page):
    folder = "" if page.src_uri in OUTSIDE_DOCS.values() else "docs"
    return posixpath.normpath(posixpath.join(folder, link))


def _site_path(path):
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    # Web servers hide names that begin with a dot, and browsers download unknown types.
    return OUTSIDE_DOCS.get(path, f"source/{path.lstrip('.')}.txt")
