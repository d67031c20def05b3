"""The public names that only running shows: JSON keys, files, and what functions return."""

import io
import json
import tempfile
import warnings
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path

import pandas as pd

import alm
from alm.cli import main
from tests.calibration import samples
from tests.release.shapes import of_dataset, of_folder, of_json, of_table
from tests.release.surface import COMPANY, FAST

SET_FAST = ("--set", "valuation.method=fast")
SHOCK = COMPANY / "shock.toml"
CONTRACTS = {
    "endowment-pool": {"paths": 100},
    "term-life": {},
    "variable-annuity": {},
    "surrender-option": {"term": 2},
    "guarantees": {"paths": 128},
}


def of_a_company():
    with _elsewhere():
        names = _commands() | _folders() | _projections() | _analyses() | _seen_by_a_lapse_model()
    return _results(names)


def of_the_analyses():
    """What a company is asked beyond its runs and stresses."""
    with _elsewhere():
        names = _analysis_commands() | _analysis_functions()
    return {f"results, analyses, {place}": list(found) for place, found in names.items()}


def _analysis_commands():
    Path("filed.csv").write_text("item,given\nscr,1e6\n")
    Path("variants.toml").write_text('[retain]\nmanagement.dividends = "none"\n')
    names = _json("value --against", "filed.csv", COMPANY, *SET_FAST)
    names |= _json("cash-flows", COMPANY)
    commands = {
        "match": [],
        "plan": ["--years", 2],
        "strategies": ["variants.toml", "--paths", 32, "--years", 2],
        "liquidity": ["surrender-run", "--paths", 4],
        "roll": ["--to", "2026-03-31"],
    }
    for name, arguments in commands.items():
        names |= _json(name, COMPANY, *arguments, *SET_FAST, "--out", name)
        if name != "roll":  # That folder has the company's own tables.
            names |= of_folder(name, name)
    return names


def _analysis_functions():
    company = alm.load(COMPANY, overrides=FAST)
    detail = {"run.record_lines": True, "run.record_assets": True}
    datasets = {
        "run dataset by line and asset": alm.project(company, years=1, overrides=detail),
        "alm.match": alm.match(company),
        "alm.plan": alm.plan(company, years=2),
        "alm.liquidity": alm.liquidity(company, paths=4),
        "alm.strategies": alm.strategies(
            company, frontier={"management.allocation.equity": (0, 0.1)}, paths=32, years=1
        ),
    }
    names = of_table("alm.cash_flows", alm.cash_flows(company))
    names |= of_table("alm.roll", alm.roll(company, "2026-03-31", out="march"), rows=True)
    for place, dataset in datasets.items():
        names |= of_dataset(place, dataset)
    names.pop("alm.strategies, strategy")  # The picks are named after what they found.
    names.pop("alm.strategies, pick", None)
    for folder, assumptions in (("first", company), ("second", "march")):
        alm.project(assumptions, years=0, out=folder)
    movement = alm.compare("first", "second")
    names["alm.compare"] = [name for name in ("changes", "change_notes") if hasattr(movement, name)]
    return names | of_table("alm.compare, changes", movement.changes, rows=True)


def of_models():
    """Contracts, estimators and papers."""
    with _elsewhere():
        names = _contracts() | _estimators() | _papers()
    return _results(names)


def _results(names):
    return {f"results, {place}": list(found) for place, found in names.items()}


@contextmanager
def _elsewhere():
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def _printed(*arguments):
    with redirect_stdout(io.StringIO()) as output:
        try:
            main([*map(str, arguments), "--json"])
        except SystemExit as stop:
            status = stop.code
    assert status == 0, arguments
    return json.loads(output.getvalue())


def _json(name, *arguments):
    return of_json(f"JSON of {name}", _printed(*name.split(), *arguments))


def _commands():
    pd.read_csv(COMPANY / "savings.csv").assign(count=2500).to_csv("savings.csv", index=False)
    changes = {"assets.cash": 5e6, "lines.savings.model_points.file": "savings.csv"}
    alm.project(COMPANY, overrides=FAST | changes, out="changed")
    commands = {
        "init": ["new"],
        "value": [COMPANY, *SET_FAST],
        "value --stochastic": [COMPANY, "--paths", 64],
        "run": [COMPANY, *SET_FAST, "--out", "run"],
        "stress": [COMPANY, SHOCK, *SET_FAST, "--out", "stress"],
        "compare": ["run", "changed", "--out", "compare"],
        "explain": ["run", "--out", "explain"],
        "report": ["run"],
        "curve": [COMPANY / "curve.csv"],
    }
    names = {}
    for name, arguments in commands.items():
        names |= _json(name, *arguments)
    reverse = ("reverse-stress", COMPANY, "equity", *SET_FAST)
    names |= of_json("JSON of reverse-stress", _printed(*reverse)["equity"])
    names |= of_json("JSON of reverse-stress --map", _printed(*reverse, "--map", "map.png"))
    sections = _printed("check", COMPANY, *SET_FAST).values()  # Their words are private.
    names["JSON of check, sections"] = {type(section).__name__ for section in sections}
    return names


def _folders():
    names = {"summary.csv": pd.read_csv("run/summary.csv").columns}
    for kind in ("run", "stress", "compare", "explain"):
        names |= of_folder(kind, kind)
    for kind in ("run", "stress"):
        manifest = json.loads(Path(kind, "manifest.json").read_bytes())
        names |= of_json(f"manifest of a {kind} folder", manifest)
        with alm.open(kind) as stored:
            names |= of_dataset(f"{kind} dataset", stored)
    return names


def _projections():
    detail = {"run.record_cohorts": True, "run.record_liquidity": True}
    run = alm.project(COMPANY, overrides=FAST | detail)
    names = of_dataset("run dataset in detail", run)
    names |= of_table("run.alm.summary", run.alm.summary())
    names |= of_table("run.alm.liquidity", run.alm.liquidity())
    names |= of_table("run.alm.shortfalls", run.alm.shortfalls(), rows=True)
    return names


def _analyses():
    movement = alm.compare("run", "changed")
    tables = ("runs", "keys", "tables", "opening", "projection", "bridge", "gaps", "model_effects")
    members = (*tables, "notes", "reproduced", "model_change")
    names = {"alm.compare": [name for name in members if hasattr(movement, name)]}
    for name in filter(names["alm.compare"].__contains__, tables):
        fixed_rows = name in ("runs", "bridge", "gaps")
        names |= of_table(f"alm.compare, {name}", getattr(movement, name), rows=fixed_rows)
    names |= of_table("alm.explain", alm.explain("run"), rows=True)
    names |= of_table("alm.check", alm.check(COMPANY, overrides=FAST))
    names |= of_table("alm.value", alm.value(COMPANY, overrides=FAST), rows=True)
    names |= of_table("alm.reverse_stress", alm.reverse_stress(COMPANY, "equity", overrides=FAST))
    names |= of_table("alm.curve", alm.curve(COMPANY / "curve.csv"))
    grid = {"rates": [0, 0.01], "mass_lapse": [0, 0.1]}
    names |= of_dataset("alm.stress_map", alm.stress_map(COMPANY, grid=grid, overrides=FAST))
    names["alm.init"] = [alm.init("newer").name]
    return names


def of_a_proxy():
    """What a stochastic valuation adds to a run's manifest."""
    keys = {"method": "proxy", "fit_years": 1, "fit_states": 1000, "shock_states": 250}
    keys |= {"validation_states": 2, "paths": 64, "inner_paths": 32, "horizon": 5}
    with _elsewhere():
        run = alm.project("german-2015-low-rates", paths=2, years=1, overrides={"valuation": keys})
    return _results(of_json("manifest of a proxy", json.loads(run.manifest)["valuation"]))


def _seen_by_a_lapse_model():
    seen = {}

    def watch(market, policies):
        offered = ("year", "zero_rate", "spread", "index", "rate_shocks", "past")
        seen["market"] = [name for name in offered if hasattr(market, name)]
        # What every product gives.
        seen["policies"] = [name for name in seen.get("policies", policies) if name in policies]
        return 0.03

    alm.project(COMPANY, lapse=watch, years=1, overrides=FAST)
    return {f"{name} of a lapse model": found for name, found in seen.items()}


def _contracts():
    names = {}
    for contract, inputs in CONTRACTS.items():
        names |= _json(f"price {contract}", *(f"--set={k}={value}" for k, value in inputs.items()))
        names |= of_dataset(f"alm.price {contract}", alm.price(contract, **inputs))
    return names


def _estimators():
    quotes = [(1, 10, 0.0072), (5, 10, 0.0066), (10, 10, 0.0061), (10, 20, 0.0052)]
    panel, rates, spreads, _ = samples.insurer_panel(firms=5)
    data = {
        "market": samples.market_keys(samples.market_history()),
        "rate-sensitive": {"experience": samples.cohort_experience()},
        "cointegrated": {"lapses": samples.tsai_history(scale=0.5)},
        "aggregate": {"panel": panel, "rates": rates, "spreads": spreads},
        "proportional-hazards": {"records": samples.policy_records(2000)},
        "hull-white": {
            "swaptions": pd.DataFrame(quotes, columns=["expiry", "tenor", "volatility"]),
            "curve": pd.DataFrame({"maturity": [1, 50], "rate": 0.03}),
        },
    }
    Path("base.toml").write_text('format = 1\nextends = "german-2025"\nvaluation.method = "fast"\n')
    names = {}
    for model, tables in data.items():
        for key, table in tables.items():
            table.to_csv(f"{key}.csv", index=False)
        files = (f"{key}={key}.csv" for key in tables)
        printed = _printed("calibrate", model, *files, "--base", "base.toml", "--out", model)
        names |= of_json(f"JSON of calibrate {model}", printed | {"tables": {}})
        names.pop(f"JSON of calibrate {model}, diagnostics, rows", None)  # Wording is private.
        for name, rows in printed["tables"].items():
            names |= of_json(f"JSON of calibrate {model}, tables, {name}", list(rows.values()))
        names |= of_folder(f"calibrate {model}", model)

    fit = alm.calibrate("market", **data["market"], base="base.toml")
    members = ("estimates", "diagnostics", "tables", "notes", "warnings", "fragment", "toml")
    names["alm.calibrate"] = [n for n in (*members, "assumptions", "plot") if hasattr(fit, n)]
    names |= of_table("alm.calibrate, estimates", fit.estimates)
    return names | of_table("alm.calibrate, diagnostics", fit.diagnostics)


def _papers():
    names = _json("reproduce") | _json("reproduce koijen")
    names |= of_table("alm.reproduce", alm.reproduce())
    return names | of_table("alm.reproduce koijen", alm.reproduce("koijen"))
