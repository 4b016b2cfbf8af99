"""The manual's links lead somewhere, and its commands parse."""

import re
import shlex
from pathlib import Path

import pytest

from decoyflow.cli.parser import parse

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCES = ["Makefile", "src/**/*.py", "src/**/*.html", "workflow/**/*", "scripts/*.py"]
SOURCES += ["config/**/*.yaml", "benchmarks/*.py", "benchmarks/[!w]*/*.py", "tests/**/*.py"]
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)


def text(path):
    return path.read_text(encoding="utf-8", errors="replace")


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_broken(link, folder, page=None):
    name, _, anchor = link.partition("#")
    target = folder / name if name else page
    return not target.exists() or bool(anchor and anchor not in anchors(target))


def commands(page):
    whole = text(page)
    code = FENCED.findall(whole) + re.findall(r"^ {4}.*", FENCED.sub("", whole), re.MULTILINE)
    lines = "\n".join(code).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if re.match(r" *decoyflow ", line)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_relative_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCED.sub("", text(page)))
    assert [link for link in links if is_broken(link, page.parent, page)] == []


def test_every_page_is_linked_from_the_readme():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", text(ROOT / "README.md"))
    assert set(linked) == {page.name for page in ROOT.glob("docs/*.md")}


def test_pages_named_in_the_source_exist():
    named = {
        (str(path.relative_to(ROOT)), link)
        for pattern in SOURCES
        for path in ROOT.glob(pattern)
        if path.is_file()
        for link in re.findall(r"(?<![\w/])docs/[\w-]+\.md(?:#[\w-]+)?", text(path))
    }
    assert named
    assert [(path, link) for path, link in named if is_broken(link, ROOT)] == []


def test_commands_parse():
    found = [words for page in PAGES for words in commands(page)]
    assert found
    for words in found:
        try:
            parse(words[1:])
        except SystemExit as stop:
            assert not stop.code, shlex.join(words)
