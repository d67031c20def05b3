"""Curves, rate models, spreads and indices."""

from alm.inputs.plugins import OpenChoices
from alm.market.affine import Affine
from alm.market.autoregressive import Autoregressive
from alm.market.hull_white import HullWhite
from alm.market.moving_mean import MovingMean
from alm.market.vasicek import Vasicek

RATE_MODELS = OpenChoices("rate model", Vasicek, MovingMean, HullWhite, Autoregressive, Affine)
rate_model = RATE_MODELS.register
