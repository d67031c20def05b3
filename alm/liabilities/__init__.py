"""Product lines: their settings, their policies in force, and the value of their cash flows."""

from alm.inputs.choices import Choices
from alm.liabilities.book import Line
from alm.liabilities.participating import Participating
from alm.liabilities.traditional import Traditional
from alm.liabilities.unit_linked.line import UnitLinked

PRODUCTS: Choices[Line] = Choices("product", Participating, Traditional, UnitLinked, key="product")
