"""Sound files of every kind, to damage."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import alm
from tests.calibration import samples
from tests.small import small

TABLES = {
    "curve": "maturity,rate\n6M,0.019\n1,0.02\n2,0.022\n5,0.025\n10,0.027\n20,0.028\n",
    "equity": (
        "id,type,currency,market_value,book_value,cost,tradable\n"
        "Home,type_1,EUR,15000000,12000000,13000000,yes\nAbroad,type_2,USD,5e6,4e6,4e6,no\n"
    ),
    "property": "id,market_value,book_value\nOffices,3000000,2650000\nFlats,3100000,2350000\n",
    "participating": (
        "id,count,sex,birth_date,issue_date,maturity_date,account_value,premium,guarantee,channel\n"
        "A,6000,F,1975-03-01,2016-07-01,2028-07-01,10000.5,1000,0.01,bank\n"
        "B,4000,M,1980-11-30,2020-02-29,2032-02-29,8000,900,0.009,agent\n"
    ),
    "traditional": (
        "contract,count,age,duration,term,premium_term,sum_assured,guarantee,premium\n"
        "endowment,9000,50,3,5,5,20000,0.035,\nterm_life,500,49,1,4,2,50000,0.01,900\n"
        "deferred_annuity,100,49,2,4,4,1000,0.01,\n"
    ),
    "linked": (
        "count,entry_age,duration,remaining_term,account_value,guaranteed_amount,premium\n"
        "100,40,2,5,3450.15,2768,1730\n50,45,6,3,10375,7680,0\n"
    ),
    "lapses": "duration,rate\n0,0.05\n1,0.04\n2,0.03\n",
    "improvement": "age,rate\n49,0.02\n50,0.015\n51,0.01\n",
}
SELECT_XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><ContentType>Insured Lives</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor>
<AxisDef id="Age"><MaxScaleValue>61</MaxScaleValue></AxisDef><AxisDef id="Duration"/></MetaData>
<Values><Axis t="60"><Axis><Y t="1">0.01</Y><Y t="2">0.02</Y></Axis></Axis>
<Axis t="61"><Axis><Y t="1">0.015</Y><Y t="2">0.03</Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"><MaxScaleValue>64</MaxScaleValue></AxisDef></MetaData>
<Values><Axis><Y t="62">0.1</Y><Y t="63">0.2</Y><Y t="64">0.4</Y></Axis></Values></Table></XTbML>
"""
SELECT_EXPORT = """Table Name:,Example
Table # ,1
"Row, Column (if applicable)->AxisName:",Age,Duration
"Row, Column (if applicable)->MaxScaleValue:",61,2
Row\\Column,1,2
60,0.01,0.02
61,0.015,0.03
Table # ,2
"Row, Column (if applicable)->AxisName:",Age
"Row, Column (if applicable)->MaxScaleValue:",64
Row\\Column,1
62,0.1
63,0.2
64,0.4
"""
MORTALITY = {
    "select.xml": SELECT_XTBML,
    "export.csv": SELECT_EXPORT,
    "by_sex.csv": "sex,age,q\nM,60,0.01\nM,61,0.02\nF,60,0.005\nF,61,0.01\n",
    "survivors.csv": "birth_year,x,lx\n1960,60,1000\n1960,61,900\n1961,60,1000\n1961,61,910\n",
    "wide.csv": "issue_age,1,2,ultimate\n60,0.01,0.1,0.2\n61,0.02,0.2,0.3\n62,0.03,0.3,1\n",
    "long.csv": "attained_age,duration,q\n60,1,0.01\n61,1,0.02\n61,2,0.2\n62,2,0.3\n",
}
STRESS = """format = 1
name = "Everything"
over_years = 1
rates = { 1 = 0.01, 10 = 0.005 }
ufr = -0.001
spreads = { government = 0.002, A = 0.01 }
spread_fade = 0.25
volatility_adjustment = 0.001
equity = { type_1 = -0.3, all = -0.4 }
property = -0.1
lapse = 0.5
mortality = 0.1
expenses = 0.1
expense_inflation = 0.01
new_business = -0.5
mass_lapse = 0.2
lines = ["savings"]
fire_sale_discount = 0.05
management.dividends = "none"
"""
SWAPTIONS = "expiry,tenor,volatility\n5Y,10Y,0.0072\n10Y,10Y,0.0067\n10,20,0.006\n20,10,0.0058\n"


def written(file, text):
    file.write_text(text, encoding="utf-8")
    return file


def company(folder):
    """The worked example's company with more lines and tables. Gives its assumptions file."""
    shutil.copytree(Path(small().document.name).parent, folder, dirs_exist_ok=True)
    for name, text in TABLES.items():
        written(folder / f"{name}.csv", text)
    return Path(shutil.copy(Path(__file__).with_name("company.toml"), folder))


def run_folder(folder, name="run"):
    out = folder / name
    alm.project(company(folder), out=out, workers=1, progress=False).close()
    return out


def scenario_set():
    """Two paths of two years that open on a flat curve of 2.5%."""
    growth = 1 + np.outer(range(3), [0.1, -0.05])
    series = {"equity": (("year", "path"), 100 * growth)}
    series["corporate"] = ("year", "path"), 0.01 * growth
    series["deflator"] = ("year", "path"), 1 / growth
    series["rate"] = ("year", "maturity", "path"), 0.025 * growth[:, None].repeat(3, axis=1)
    return xr.Dataset(series, {"year": range(3), "maturity": [1, 10, 30], "path": [1, 2]})


def calibration_tables():
    """By estimator, its tables by their keys."""
    market = samples.market_history(15)
    panel, rates, spreads, _ = samples.insurer_panel(14, 4)
    records = samples.policy_records(300)
    issue = pd.to_datetime(records["issue_date"])
    exits = issue + pd.to_timedelta((365 * records.pop("duration")).round(), "D")
    dated = records[["issue_date", "status"]].assign(exit_date=exits, count=2, observed_after=0)
    return {
        "market": {
            "rates": market[["date", "rate"]],
            "long_rates": market[["date", "long"]],
            "spreads.BBB": market[["date", "BBB"]],
            "indices.equity": market[["date", "equity"]],
        },
        "rate-sensitive": {"experience": samples.yearly_means(20)},
        "rate-sensitive by cohort": {"experience": samples.cohort_experience(5).iloc[::4]},
        "cointegrated": {"lapses": samples.tsai_history()},
        "aggregate": {"panel": panel, "rates": rates, "spreads": spreads},
        "proportional-hazards": {"records": samples.policy_records(300), "cycle": samples.CYCLE},
        "proportional-hazards by date": {"records": dated},
    }
