"""Curves, rate models, spreads and indices."""

from alm.inputs.plugins import OpenChoices
from alm.market.hull_white import HullWhite
from alm.market.moving_mean import MovingMean
from alm.market.vasicek import Vasicek

RATE_MODELS = OpenChoices("rate model", Vasicek, MovingMean, HullWhite)
rate_model = RATE_MODELS.register
