"""The lapse interface, and one module per lapse model."""

from alm.inputs.plugins import OpenChoices
from alm.lapse.constant import Constant
from alm.lapse.dynamic import Dynamic
from alm.lapse.rate_sensitive import RateSensitive
from alm.lapse.table import ByDuration

LAPSE_MODELS = OpenChoices("lapse model", Constant, ByDuration, Dynamic, RateSensitive)
lapse_model = LAPSE_MODELS.register
