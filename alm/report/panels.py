"""The layout that the charts of contracts and papers share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The rest of Okabe and Ito's palette.
SKY, ORANGE, GREEN = "#56B4E9", "#E69F00", "#009E73"


def panels(title: str, count: int, height: float = 4.5) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(5.2 * count, 8), height), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, loc="left", fontweight="bold")
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
