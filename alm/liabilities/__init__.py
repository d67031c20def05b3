"""Product lines: their settings, their policies in force, and the value of their cash flows."""

from alm.inputs.choices import Choices
from alm.liabilities.book import Line
from alm.liabilities.participating import Participating

PRODUCTS: Choices[Line] = Choices("product", Participating, key="product")
