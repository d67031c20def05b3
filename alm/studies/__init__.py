"""The experiments of the source papers, with what they published beside what is computed.

To add one, write a module named like the paper with a function ``reproduce() -> Reproduction``,
and name it below. Its charts, if any, come from the function ``charts`` in a module of the same
name in ``alm.report.papers``.
"""

PAPERS: dict[str, str] = {
    "berdin": "Berdin, Gründl and Kubitza (2017), Rising Interest Rates, Lapse Risk, and the "
    "Stability of Life Insurers",
    "tsai": "Tsai, Kuo and Chen (2002), Early Surrender and the Distribution of Policy Reserves",
    "koijen": "Koijen, Lee and Van Nieuwerburgh (2022), Aggregate Lapsation Risk",
    "de-giovanni": "De Giovanni (2007), Lapse Rate Modeling: A Rational Expectation Approach",
    "moenig-zhu": "Moenig and Zhu (2015), Lapse-and-Reentry in Variable Annuities",
}
