"""A released name stays, with its default and its kind. New ones may come, if they are optional."""

import pytest

import alm
from docs import write_reference as reference
from tests.release import returned, shapes, surface
from tests.release.declared import declared

FUNCTIONS = {"run": "project", "report": "write_report", "reverse-stress": "reverse_stress"}
ARGUMENTS = {"set": "overrides", "from": "preset", "index": "indices", "line": "lines"}
ONLY_IN_A_SHELL = {"--json", "--plugin"}
OF_A_COMMAND = {"scenarios", "scenario", "file", "paper", "strategies"}


def test_all_that_was_declared_stays():
    assert surface.breaks(declared(), "declared") == []


@pytest.mark.slow
def test_the_results_of_a_company_keep_their_names():
    assert surface.breaks(returned.of_a_company(), "company") == []


@pytest.mark.slow
def test_the_results_of_the_analyses_keep_their_names():
    assert surface.breaks(returned.of_the_analyses(), "analyses") == []


@pytest.mark.slow
def test_the_manifest_of_a_proxy_keeps_its_names():
    assert surface.breaks(returned.of_a_proxy(), "proxy") == []


@pytest.mark.slow
def test_the_results_of_contracts_estimators_and_papers_keep_their_names():
    pytest.importorskip("statsmodels")
    assert surface.breaks(returned.of_models(), "models") == []


@pytest.mark.parametrize(
    ("init", "found"),
    [
        (lambda folder, *, preset="german-2025", new=None: None, []),
        (lambda folder, *, start="german-2025": None, ["preset is", "preset='german-2025' is"]),
        (lambda folder, *, preset="other": None, ["preset='german-2025' is gone"]),
        (lambda folder, *, preset: None, ["preset is now required", "preset='german-2025' is"]),
        (lambda folder, *, preset="german-2025", new: None, ["new is now required"]),
        (lambda *, folder=".", preset="german-2025": None, ["1=folder is gone"]),
    ],
)
def test_a_changed_signature_is_noticed_and_an_optional_addition_is_not(monkeypatch, init, found):
    monkeypatch.setitem(vars(alm), "init", init)
    breaks = surface.breaks(declared(), "declared")
    assert len(breaks) == len(found)
    assert all(words in text for words, text in zip(found, breaks, strict=True))


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ({"html": "a", "xlsx": "b", "pdf": "c"}, 0),
        ({"page": "a", "xlsx": "b"}, 1),
        ({"html": ["a"], "xlsx": "b"}, 1),
    ],
)
def test_a_json_key_that_goes_or_changes_its_kind_is_noticed(content, count):
    present = surface.released() | shapes.of_json("results, JSON of report", content)
    assert len(surface.breaks(present, "company")) == count


@pytest.mark.parametrize("name", sorted(reference.commands().keys() - {"price"}))
def test_each_option_is_an_argument_of_the_commands_function(name):
    """``price`` takes any keyword, and ``--map`` stands for ``stress_map``."""
    options = {option.opts[0] for option in reference.options_of(reference.commands()[name])}
    options -= ONLY_IN_A_SHELL | ({"--map", "--overwrite"} if "--map" in options else set())
    wanted = {ARGUMENTS.get(option[2:], option[2:].replace("-", "_")) for option in options}
    parameters = reference.parameters_of(getattr(alm, FUNCTIONS.get(name, name.replace("-", "_"))))
    assert wanted <= {
        p.name for p in parameters if p.kind is p.KEYWORD_ONLY or p.default is p.empty
    }


def test_only_what_a_command_takes_by_position_is_optional_by_position():
    assert [
        (name, p.name)
        for name in alm.__all__
        for p in reference.parameters_of(getattr(alm, name))
        if p.default is not p.empty and p.kind is not p.KEYWORD_ONLY and p.name not in OF_A_COMMAND
    ] == []
