"""Figures as the papers print them. Each file names its source in its first line."""

from importlib.resources import files

import pandas as pd


def published(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#")
