"""The docs' examples run, their links lead somewhere, and their reference matches the code."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from alm.lapse import LAPSE_MODELS
from alm.liabilities import PRODUCTS
from docs import write_reference
from tests.reading import bare, one_path

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
FILE_NAME = re.compile(r"# (\S+\.\w+)\n")
LINK = re.compile(r"\]\((?!http)([^)#]*)#?([^)]*)\)")
COMMAND = re.compile(r"^\$ alm (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PROJECTED_ROW = re.compile(r" +\d{4} +\d+% +\d+% to")


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", write_reference.PAGES)
def test_the_reference_is_current(page):
    stored = (write_reference.FOLDER / page).read_text(encoding="utf-8")
    assert stored.splitlines() == list(write_reference.PAGES[page]()), "run make docs"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for file, anchor in LINK.findall(page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((file, anchor))
    assert broken == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = {index.parent / file for file, _ in LINK.findall(index.read_text(encoding="utf-8"))}
    assert set(PAGES) - listed == {README, index}


def test_the_glossary_names_metrics_and_keys_that_exist():
    text = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    named = {name.rpartition(".")[2] for name in re.findall(r"\| `([a-z_.]+)` \|$", text, re.M)}
    reference = "\n".join([*write_reference.metrics_page(), *write_reference.keys_page()])
    results_of_value = {"time_value_of_guarantees"}
    assert len(named) > 20
    assert {name for name in named if f"| `{name}` |" not in reference} == results_of_value


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.default_method
@pytest.mark.filterwarnings("default:.*the proxy misses")
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name)
def test_examples_run(page, command, request):
    """A block that starts with a file's name is saved. Python runs, and so does ``$ alm``.

    The lines below a command must be among what it prints, in any spacing.
    """
    if page != README:  # It alone shows projected figures.
        request.getfixturevalue("rough_proxy")
    namespace = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file := FILE_NAME.match(code):
            Path(file[1]).parent.mkdir(exist_ok=True)
            Path(file[1]).write_text(code[file.end() :], encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
        elif language == "console":
            for arguments, shown in COMMAND.findall(code):
                status, printed, errors = command(*shlex.split(arguments, comments=True))
                assert status == 0, errors
                for line in shown.splitlines():
                    if page == README and PROJECTED_ROW.match(line):
                        assert any(about_equal(line, row) for row in printed.splitlines()), line
                    else:
                        assert " ".join(line.split()) in " ".join(printed.split())
    plt.close("all")


def about_equal(shown, printed):
    """The last bits of another processor can change which states the proxy is fitted on."""
    numbers = [[float(n) for n in re.findall(r"-?[\d.]*\d", row)] for row in (shown, printed)]
    same_year = numbers[0][:1] == numbers[1][:1]
    return same_year and numbers[1] == pytest.approx(numbers[0], rel=0.02, abs=0.1)


def test_the_recipes_give_a_lapse_model_and_a_product_that_work(monkeypatch):
    made = {}
    for language, code in BLOCK.findall((ROOT / "docs/architecture.md").read_text("utf-8")):
        if language == "python":
            exec(code, alone := {})
            made |= alone
    monkeypatch.setitem(LAPSE_MODELS.classes, "fading", made["Fading"])
    monkeypatch.setitem(PRODUCTS.classes, "deposit", made["Deposit"])
    policy = {"duration": 1, "term": 2, "account_value": 100.0, "premium": 10.0, "guarantee": 0.02}
    line = {"product": "deposit", "lapse": "fading", "model_points": [policy]}
    first = one_path(bare({"assets.cash": 200.0}, deposits=line), 1).loc[1]
    assert first.surrenders == pytest.approx(0.072 * 100)
    assert first.benefits == pytest.approx((1 - 0.072) * 110 * 1.02)
