"""The docs' examples run, their links lead somewhere, and their reference matches the code."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from docs import write_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.\w+)\n")


def name(page):
    return page.name


@pytest.mark.parametrize("page", write_reference.PAGES)
def test_the_reference_is_current(page):
    stored = (write_reference.FOLDER / page).read_text(encoding="utf-8")
    assert stored.splitlines() == list(write_reference.PAGES[page]()), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=name
)
def test_examples_run(page, command):
    """A block that starts with a file's name is saved. Python runs, and so does ``$ alm``."""
    namespace = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file := FILE_NAME.match(code):
            Path(file[1]).parent.mkdir(exist_ok=True)
            Path(file[1]).write_text(code[file.end() :], encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
        elif language == "console":
            for arguments in re.findall(r"^\$ alm (.*)", code, re.MULTILINE):
                status, _, errors = command(*shlex.split(arguments, comments=True))
                assert status == 0, errors
    plt.close("all")
