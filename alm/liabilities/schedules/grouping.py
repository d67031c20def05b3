"""Grouping a policy extract into model points."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from alm.arrays import Array
from alm.inputs.errors import InputError, suggest
from alm.inputs.settings import Series, Settings

Band = Annotated[int, Field(ge=1, le=200)]

_EXACT = ("contract", "sex", "guarantee", "moneyness_band", "unsold")
_YEARS = ("age", "duration", "remaining_term", "premiums_left")
_ON_FIRST_DAY = ("just_passed", "just_ahead")


class Grouping(Settings):
    """Merge policies of one contract, sex, guarantee and premium status that fall into the same
    bands. Counts, premiums, benefits and reserves are kept; ages and terms are averaged."""

    age_band: Band = 5
    """The width of the bands of age, in years."""
    duration_band: Band = 10
    """The width of the bands of duration, in years."""
    term_band: Band = 1
    """The width of the bands of remaining term and remaining premium term, in years. Above 1,
    yearly maturities come out lumpy."""
    by: Series[str] = ()
    """Further columns to keep apart, such as those that a lapse model reads."""

    def group(self, policies: pd.DataFrame, amounts: Sequence[str], size: Array) -> pd.DataFrame:
        """``amounts`` are per policy. ``size`` weights the means of years, by policy."""
        for name in self.by:
            if name not in policies:
                raise InputError(
                    f"grouping.by: no column '{name}'; {suggest(name, policies.columns)}"
                )
        frame = policies.copy(deep=False)
        if "entry_age" in frame:
            frame["age"] = frame.pop("entry_age") + frame["duration"]
        exact = [name for name in dict.fromkeys((*_EXACT, *self.by)) if name in frame]
        keys = [frame[name] for name in exact] + self._bands(frame)
        group = frame.groupby(keys, sort=True, dropna=False).ngroup().to_numpy()
        first = np.unique(group, return_index=True)[1]

        def mean(name: str, weights: Array) -> Array:
            weights = weights + 1e-100  # Rows without any weight then count equally.
            return np.bincount(group, weights * frame[name].to_numpy()) / np.bincount(
                group, weights
            )

        count = frame["count"].to_numpy()
        due = np.where(frame["premium"] * frame["premiums_left"] > 0, frame["premium"], size)
        points = frame[exact].iloc[first].reset_index(drop=True)
        points["count"] = np.bincount(group, count)
        for name in frame.select_dtypes("number").columns.difference(points.columns):
            weights = due if name in _ON_FIRST_DAY else 1 if name in amounts else size
            points[name] = mean(name, count * weights)
            if name in _YEARS:
                points[name] = np.floor(points[name] + 0.5).astype(np.int64)
        if "age" in points:
            points["entry_age"] = (points.pop("age") - points["duration"]).clip(lower=0)
        return points

    def _bands(self, frame: pd.DataFrame) -> "list[pd.Series[int]]":
        term, premiums = frame["remaining_term"], frame["premiums_left"]
        bands = [
            frame["duration"] // self.duration_band,
            (term - 1) // self.term_band,
            ((premiums - 1) // self.term_band).where(premiums > 0, -1),
        ]
        if "age" in frame:
            bands.append(frame["age"] // self.age_band)
        if "death_benefit" in frame:
            bands.append((frame["death_benefit"] > frame["account_value"]).astype(int))
        return bands
