"""Credit ratings in any agency's spelling."""

import re
from typing import Literal, get_args

Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "unrated"]
RATINGS: tuple[str, ...] = get_args(Rating)
"""The first seven are the credit quality steps 0 to 6."""

_GRADES = {grade.casefold(): grade for grade in RATINGS}
_GRADES |= {"baa": "BBB", "ba": "BB"} | dict.fromkeys(("caa", "ca", "cc", "c"), "CCC")
_GRADES |= dict.fromkeys(("nr", "n.r.", "not rated", "notrated", "wr", "wd", "none"), "unrated")
_NOTCH = re.compile(r"\s*(?:[+\-−–]|[123]|\(?(?:high|low|h|l)\)?)?\s*(?:u|\(?sf\)?|\*[+-]?)?$")
_STEP = re.compile(r"(?:cqs|step)\s*([0-6])")


def rating_of(spelling: str) -> str | None:
    """The letter grade of S&P's, Fitch's, Moody's or DBRS's symbol, or of ``CQS 3``.

    A bare number is refused, because houses count their own scales from 0 or from 1.
    """
    text = spelling.strip().casefold()
    if step := _STEP.fullmatch(text):
        return RATINGS[int(step[1])]
    return _GRADES.get(text) or _GRADES.get(_NOTCH.sub("", text, count=1))
