"""A released name stays. New ones may come."""

import pytest

import alm
from docs import write_reference as reference
from tests.release import surface

FUNCTIONS = {"run": "project", "report": "write_report", "reverse-stress": "reverse_stress"}
ARGUMENTS = {"set": "overrides", "from": "preset", "index": "indices", "line": "lines"}
ONLY_IN_A_SHELL = {"--json", "--plugin"}
OF_A_COMMAND = {"scenarios", "scenario", "file", "paper"}


def lost(present, *, results):
    return [
        f"{place}: {name}"
        for place, names in surface.released().items()
        for name in names
        if place.startswith("results, ") == results and name not in present.get(place, ())
    ]


def test_no_released_name_is_gone():
    assert lost(surface.declared(), results=False) == []


@pytest.mark.slow
def test_no_released_result_is_gone():
    assert lost(surface.returned(), results=True) == []


def test_a_removal_is_noticed(monkeypatch):
    monkeypatch.delitem(surface.METRICS, "scr")
    monkeypatch.setattr("alm.api.projecting.init", lambda folder, *, start=None: None)
    gone = ["arguments of alm.init: preset", "metrics: scr[amount,stock]"]
    assert lost(surface.declared(), results=False) == gone


@pytest.mark.parametrize("name", sorted(reference.commands().keys() - {"price"}))
def test_each_option_is_an_argument_of_the_commands_function(name):
    """``price`` takes any keyword, and ``--map`` stands for ``stress_map``."""
    options = {option.opts[0] for option in reference.options_of(reference.commands()[name])}
    options -= ONLY_IN_A_SHELL | ({"--map", "--overwrite"} if "--map" in options else set())
    wanted = {ARGUMENTS.get(option[2:], option[2:].replace("-", "_")) for option in options}
    parameters = reference.parameters_of(getattr(alm, FUNCTIONS.get(name, name)))
    assert wanted <= {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}


def test_only_what_a_command_takes_by_position_is_optional_by_position():
    assert [
        (name, p.name)
        for name in alm.__all__
        for p in reference.parameters_of(getattr(alm, name))
        if p.default is not p.empty and p.kind is not p.KEYWORD_ONLY and p.name not in OF_A_COMMAND
    ] == []
