"""Every public function lists its parameters, and has an example that runs."""

import doctest
import inspect

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import alm
from docs.write_reference import described_parameters, functions, parameters_of

PUBLIC = functions()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_lists_each_parameter(name):
    listed = described_parameters(inspect.getdoc(PUBLIC[name]))
    parameters = [parameter.name for parameter in parameters_of(PUBLIC[name])]
    assert sorted(each for names, _ in listed for each in names) == sorted(parameters)


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = inspect.getdoc(PUBLIC[name]), {"alm": alm, "pd": pd}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert attempted, "expected an example"
    assert not failed
