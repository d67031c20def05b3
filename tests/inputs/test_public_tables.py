"""Settings alone map real files. Expected values are quoted from the text of those files."""

import numpy as np
import pytest

from alm import InputError
from alm.inputs.tables import Column, Layout, read_cells

SERIES = Layout("rates", [Column("date", "date", ""), Column("rate", "rate", "", blank=True)])
DEATHS = Layout("deaths", [Column("age", "whole", ""), Column("q", "rate", "", low=0, high=1)])
BONDS = Layout("bonds", [Column("nominal", "number", ""), Column("coupon", "rate", "", high=0.2)])
SIMBEL = "third_party_models/simbel/input"
PERCENT = {"missing": ".", "units": {"rate": "percent"}}


def test_dated_series_of_fred_and_the_bundesbank(public_data):
    file = public_data / "market_history/fred/BAMLC0A1CAAA.csv"
    fred = SERIES.read({"file": file, "columns": {"rate": 2}, **PERCENT})
    np.testing.assert_array_equal(fred["rate"][:2], [0.003, np.nan])
    file = next((public_data / "market_history/bundesbank").glob("*ZST.B0*"))
    columns = {"date": 1, "rate": 2}
    beta = SERIES.read({"file": file, "columns": columns, "header_row": 9, **PERCENT})
    assert (str(beta["date"][-1]), beta["rate"][-1]) == ("2025-06-06", 0.0097167)


def test_dav_tables_with_several_header_rows(public_data):
    file = public_data / "mortality/Germany_Annuities_DAV2004R.csv"
    columns = {"age": "Alter", "q": "Aggregattafel qx(1999) 1. Ordnung Frauen"}
    assert (
        DEATHS.read({"file": file, "header_row": [1, 2, 3, 4], "columns": columns})["q"][0]
        == 0.002694
    )
    file = public_data / "mortality/Germany_Endowments_DAV2008T.csv"
    table = DEATHS.read({"file": file, "header_row": 5, "columns": {"age": 1, "q": 8}})
    assert (len(table), table["q"][0]) == (122, 0.006113)


def test_bonds_held_in_units(public_data):
    file = public_data / "third_party_models/osem/Bond_Portfolio.csv"
    columns = {"nominal": "Notional_Amount", "coupon": "Coupon_Rate"}
    osem = BONDS.read({"file": file, "columns": columns, "times": {"nominal": "Units"}})
    assert (len(osem), osem["nominal"][1], osem["coupon"][1]) == (33, 12_000, 0.05)
    file = public_data / SIMBEL / "donnees/actif/Portefeuille_obligation.csv"
    source = {"file": file, "columns": {"coupon": "tx_coupon"}, "times": {"nominal": "nb_unit"}}
    assert BONDS.read(source)["nominal"][0] == pytest.approx(147_469.1842, rel=1e-15)


def test_simbels_model_points_share_their_id(public_data):
    layout = Layout("points", [Column("id", "text", "")], unique=("id",))
    file = public_data / SIMBEL / "donnees/passif/ep_euro1.csv"
    with pytest.raises(InputError, match="row 3, column 'num_mp': found '1', a duplicate of row 2"):
        layout.read({"file": file, "columns": {"id": "num_mp"}})


def test_lifelibs_model_points(public_data):
    layout = Layout("points", [Column("policy_term", "whole", "")], keep_others=True)
    table = layout.read(public_data / "third_party_models/lifelib_savings/model_point_10000.xlsx")
    assert (len(table), table["policy_term"].max()) == (10_000, 9999)


def test_scenarios_by_year(public_data):
    cells = read_cells(
        public_data / SIMBEL / "parametres/esg/ESG/Simulation_Deflateurs/Deflateur.csv"
    )
    deflators = cells.numbers(np.flatnonzero(cells.filled)[1:], slice(None))
    assert (deflators.shape, deflators[0, 10]) == ((50, 51), 0.940898048)
