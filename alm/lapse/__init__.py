"""The lapse interface, and one module per lapse model."""

from alm.inputs.plugins import OpenChoices
from alm.lapse.constant import Constant
from alm.lapse.rate_sensitive import RateSensitive

LAPSE_MODELS = OpenChoices("lapse model", Constant, RateSensitive)
lapse_model = LAPSE_MODELS.register
