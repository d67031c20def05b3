"""Mortality by formula."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from alm.inputs.settings import Settings, between
from alm.mortality.life_table import OLDEST, LifeTable


class GompertzMakeham(Settings):
    """The force of mortality at age x is μ = A + B cˣ."""

    a: Annotated[float, between(0, 0.5)] = 0.0
    """A, the part that does not depend on age. Without it, the law is Gompertz's."""
    b: Annotated[float, between(0, 0.1)]
    """B, the other part at age 0."""
    c: Annotated[float, Field(gt=1, le=1.5)]
    """c, the factor by which that part grows with each year of age, such as 1.1."""
    last_age: Annotated[int, Field(ge=1, le=OLDEST)] = 120
    """The age at which everyone who is left dies."""

    def life_table(self) -> LifeTable:
        """q = 1 − exp(−∫μ), integrated exactly over each year of age."""
        ageing = self.b * self.c ** np.arange(self.last_age) * (self.c - 1) / math.log(self.c)
        return LifeTable(np.append(-np.expm1(-self.a - ageing), 1.0)[None, None], first_age=0)

    def describe(self) -> str:
        return f"Gompertz-Makeham, μ = {self.a:g} + {self.b:g} × {self.c:g}^age"
