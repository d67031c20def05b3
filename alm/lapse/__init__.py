"""The lapse interface, and one module per lapse model."""

from alm.inputs.plugins import OpenChoices
from alm.lapse.aggregate import Aggregate
from alm.lapse.cointegrated import Cointegrated
from alm.lapse.constant import Constant
from alm.lapse.dynamic import Dynamic
from alm.lapse.proportional_hazards import ProportionalHazards
from alm.lapse.rate_sensitive import RateSensitive
from alm.lapse.table import ByDuration

LAPSE_MODELS = OpenChoices(
    "lapse model",
    Constant,
    ByDuration,
    Dynamic,
    RateSensitive,
    Cointegrated,
    Aggregate,
    ProportionalHazards,
)
lapse_model = LAPSE_MODELS.register
