"""The lapse interface, and one module per lapse model."""

from alm.inputs.plugins import OpenChoices
from alm.lapse.aggregate import Aggregate
from alm.lapse.cointegrated import Cointegrated
from alm.lapse.constant import Constant
from alm.lapse.dynamic import Dynamic
from alm.lapse.lapse_and_reentry import LapseAndReentry
from alm.lapse.moneyness import Moneyness
from alm.lapse.proportional_hazards import ProportionalHazards
from alm.lapse.rate_sensitive import RateSensitive
from alm.lapse.rational_expectation import RationalExpectation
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
    Moneyness,
    RationalExpectation,
    LapseAndReentry,
)
lapse_model = LAPSE_MODELS.register
