"""Loading mortality as an assumptions file does, and asking for the rates of one life."""

import numpy as np

from alm.inputs.documents import Document
from alm.inputs.settings import Settings
from alm.mortality import Mortality


class Line(Settings):
    mortality: Mortality | None = None


def load(given, **overrides):
    document = Document("test").updated({"mortality": given}, "test")
    keys = {f"mortality.{key}": value for key, value in overrides.items()}
    return document.overridden(keys).validate(Line).mortality


def q(mortality, age, years=1, *, duration=99, female=None, year=2025):
    return mortality.rates(
        age=np.array([age]),
        duration=np.array([duration]),
        female=None if female is None else np.array([female]),
        calendar_year=year,
        years=years,
    )[0].tolist()
