"""The pages lead to each other, and their lists are complete."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml

import windfarm_cfd as wf
from windfarm_cfd import constants, turbine

ROOT = Path(__file__).resolve().parents[2]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def links(text):
    """The relative ones, of pictures too."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", text))
    return [unquote(target) for target in targets if not re.match(r"[a-z]+:", target)]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ +(.+?) *$", prose(page))
    slugs = Counter(re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def broken_links(page):
    broken = []
    for link in links(prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def first_column(page, heading):
    section = prose(page).split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return "\n".join(re.findall(r"(?m)^\|([^|]*)\|", section))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    assert broken_links(page) == []


def test_a_broken_link_is_seen(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# `Run`, then\n```\n# code\n```\n[a](#run-then) [b](a.md#code) ![c](c.png)")
    assert broken_links(page) == ["a.md#code", "c.png"]


def test_the_readme_lists_every_page():
    listed = links(first_column(README, "Documentation"))
    assert sorted(listed) == sorted(page.relative_to(ROOT).as_posix() for page in PAGES[1:])


def test_every_picture_is_shown():
    linked = {(page.parent / link).resolve() for page in PAGES for link in links(prose(page))}
    assert set((DOCS / "images").iterdir()) <= linked


def test_every_demo_is_listed():
    listed = re.findall(r"`(\w+)`", first_column(DOCS / "command-line.md", "Demos"))
    demos = {path.stem for path in (ROOT / "demos").glob("[a-z]*")}
    assert set(listed) == demos - {"inputs", "output"}


def test_the_public_api_is_listed():
    listed = re.findall(r"`(\w+)`", first_column(DOCS / "python-api.md", "The public API"))
    assert set(listed) - {"windfarm_cfd"} == set(wf.__all__)


def test_the_api_reference_has_every_public_name():
    shown = set(re.findall(r"(?m)^::: windfarm_cfd\.(\S+)$", prose(DOCS / "python-api.md")))
    assert {*wf.__all__, *(f"turbine.{name}" for name in turbine.__all__)} - shown == {
        "__version__"
    }


def test_the_theory_gives_the_constants_of_the_code():
    row = re.search(r"\| κ \|\n.*\n\|(.*)\|", prose(DOCS / "theory.md"))[1]
    names = ("C_MU", "C_R", "C_1", "C_2", "SIGMA_K", "SIGMA_EPSILON", "KAPPA")
    assert [float(cell) for cell in row.split("|")] == [getattr(constants, name) for name in names]


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == wf.__version__


def test_the_architecture_names_every_package_and_only_files_that_exist():
    page, package = DOCS / "architecture.md", ROOT / "windfarm_cfd"
    listed = re.findall(r"`(\w+)`", first_column(page, "Packages"))
    assert set(listed) == {p.stem for p in package.glob("[a-z]*") if p.suffix in ("", ".py")}
    named = re.findall(r"`(\w+/[\w/]+\.(?:py|cpp))`", prose(page))
    assert not [name for name in named if not ((package / name).exists() or (ROOT / name).exists())]
    assert {path.relative_to(package).as_posix() for path in package.rglob("*.cpp")} <= set(named)
