"""Each point of each notebook's conclusion, with the check that it holds.

A check's parameters name variables of the notebook, and get their values from a fresh run.
"""


def instant(stressed, figure):
    return stressed["instant"].sel(figure=figure).to_series()


def growth_in_2022(stressed, figure):
    values = instant(stressed, figure)
    return values["rise-2022"] - values["base"]


def share_with_negative_equity(projected, actions):
    equity = projected["cube"].sel(scenario="panic", actions=actions, metric="equity_book")
    return float((equity <= 0).any("year").mean())


def outcomes(plan, scenario):
    return plan["outcomes"].sel(scenario=scenario).to_pandas()


def medians(run, metric):
    return run["cube"].sel(metric=metric).median("path").to_series().loc[1:]


def nervous_less_loyal(figures):
    return figures.loc["Nervous", "rise"] - figures.loc["Loyal", "rise"]


def measure(strategies, name):
    return strategies["value"].sel(measure=name).to_series()


STRESS_TEST = {
    "Rising rates are the danger. The ratio stays above 300% when shares or rates fall, but a "
    "repeat of 2022 takes it below 100%.": lambda stressed: (
        instant(stressed, "solvency_ratio")[["equity", "rates-down"]].min() > 3
        and instant(stressed, "solvency_ratio")["rise-2022"] < 1
    ),
    "The SCR does more harm than the loss. In that repeat own funds fall by less than half, while "
    "the SCR more than doubles, mostly through the mass lapse charge.": lambda stressed: (
        0 < -growth_in_2022(stressed, "own_funds") < instant(stressed, "own_funds")["base"] / 2
        and growth_in_2022(stressed, "scr") > instant(stressed, "scr")["base"]
        and growth_in_2022(stressed, "scr_lapse_mass_net") > growth_in_2022(stressed, "scr") / 2
    ),
    "A parallel rise of between two and three points is enough to breach the SCR, with no other "
    "shock.": lambda reverse: 2 < reverse["multiple"]["rates-up"] < 3,  # Of one point.
    "After the panic, the accounts depend on management. With its actions, book equity is positive "
    "at every closing. Without them it turns negative on more than a fifth of paths.": (
        lambda projected: (
            share_with_negative_equity(projected, "with") == 0
            and share_with_negative_equity(projected, "without") > 0.2
        )
    ),
}

LIQUIDITY = {
    "While markets are open, it pays on time. No path misses a payment under `surrender-run`, "
    "although cash alone falls short on all.": lambda plan: (
        not outcomes(plan, "surrender-run")["cannot_pay"].any()
        and outcomes(plan, "surrender-run")["short_of_cash"].all()
    ),
    "The cost is in the accounts. Those sales book a loss of over a billion euros, and less than "
    "2% of that is the discount for selling quickly.": lambda plan: (
        (mean := outcomes(plan, "surrender-run").mean())["realised_losses"] > 1e9
        and mean["discounts"] < 0.02 * mean["realised_losses"]
    ),
    "If bonds cannot be sold, it fails at once. Under `frozen`, every path misses a payment in the "
    "first month.": lambda plan: (outcomes(plan, "frozen")["months_survived"] == 0).all(),
    "Repo helps, but is no cure. It lowers the book loss. Yet the company cannot draw all of 1.5 "
    "billion euros, and most paths still miss a payment.": lambda means: (
        means["realised_losses"].diff().max() < 0
        and means["largest_debt"]["Repo of 1.5 billion"] < 1.45e9
        and means["cannot_pay"].min() > 0.5
    ),
}

OWN_LAPSE_MODEL = {
    "Today's ratio hides the risk. It is above 300% for all three kinds of savers.": (
        lambda figures: figures["solvency_ratio"][:, "base"].min() > 3
    ),
    "After a rise of two points, the lapse model decides. The ratio is then over 100 points lower "
    "with nervous savers than with loyal ones, and both own funds and the SCR are worse.": (
        lambda figures: (
            (change := nervous_less_loyal(figures))["solvency_ratio"] < -1
            and change["own_funds"] < 0 < change["scr"]
        )
    ),
    "Nervous savers drain the cash. In each of the first five years, free cash flow is typically "
    "over 400 million euros lower.": lambda effect: (
        effect.sel(metric="free_cash_flow", year=slice(1, 5)).median("path").max() < -400e6
    ),
}

RISING_RATES = {
    "Yes, if policyholders react. With rate-sensitive lapses the median ratio falls below 100% in "
    "the second year. With constant lapses it does not in the first five.": (
        lambda sensitive, constant: (
            medians(sensitive, "solvency_ratio")[2] < 1
            and medians(constant, "solvency_ratio").loc[:5].min() > 1
        )
    ),
    "The drain of cash lasts. Median free cash flow is negative in 19 of 20 years, against at most "
    "five with constant lapses.": lambda sensitive, constant: (
        (medians(sensitive, "free_cash_flow") < 0).value_counts().to_dict() == {True: 19, False: 1}
        and (medians(constant, "free_cash_flow") < 0).sum() <= 5
    ),
    "The breach is fragile. Each of the three other choices keeps the median ratio above 100% in "
    "those first five years.": lambda ratios: ratios[-3:].min() > 1,
    "The paper is reproduced only in part. Of its 39 findings, 22 are reproduced, 6 are fitted and "
    "11 are not reproduced.": lambda verdicts: (
        verdicts["verdict"].value_counts().to_dict()
        == {"reproduced": 22, "fitted": 6, "not reproduced": 11}
    ),
}

CHOOSING_A_STRATEGY = {
    "Not at once. Even by the fast method that takes today's ratio below 175%, with or without "
    "puts.": lambda screened: (
        measure(screened, "opening_ratio")[["at once", "at once, with puts"]].max() < 1.75
    ),
    "With new money, the gain is small. Shareholders earn less than half a point a year more, and "
    "the low ratio falls by over 40 points.": lambda confirmed: (
        0 < measure(confirmed, "shareholder_return").diff()["new money"] < 0.005
        and measure(confirmed, "low_ratio").diff()["new money"] < -0.4
    ),
    "That leaves no margin. The market-consistent low ratio is within 20 points of the board's "
    "limit, so a smaller move is the one to try next.": lambda confirmed: (
        abs(measure(confirmed, "low_ratio")["new money"] - 1.75) < 0.2
    ),
    "The fast method would have misled. It puts that low ratio over 40 points higher.": (
        lambda screened, confirmed: (
            (measure(screened, "low_ratio") - measure(confirmed, "low_ratio"))["new money"] > 0.4
        )
    ),
}

QUARTERLY_RUN = {
    "The ratio falls, but stays above 250%. The estimate shows that before any new extract "
    "exists.": lambda estimate, changes: (
        2.5 < estimate["closing"]["solvency_ratio"] < estimate["opening"]["solvency_ratio"]
        and 2.5 < changes["solvency_ratio"].iloc[-1] < changes["solvency_ratio"].iloc[0]
    ),
    "Interest rates are the largest cause. They move the ratio more than any other step, and raise "
    "the SCR.": lambda changes: (
        changes["solvency_ratio"].iloc[1:-1].abs().idxmax() == "interest rates"
        and changes["solvency_ratio"]["interest rates"] < 0 < changes["scr"]["interest rates"]
    ),
    "Nothing is left unexplained. The steps add up to the whole move, and both run folders give "
    "their stored figures again.": lambda changes, reproduced: (
        abs(changes["solvency_ratio"].iloc[:-1].sum() - changes["solvency_ratio"].iloc[-1]) < 1e-9
        and reproduced
    ),
    "Earnings hold. Median net income is positive in each of the next five years.": (
        lambda outlook: medians(outlook, "net_income").min() > 0
    ),
}

CLAIMS = {
    "choosing-a-strategy": CHOOSING_A_STRATEGY,
    "liquidity": LIQUIDITY,
    "own-lapse-model": OWN_LAPSE_MODEL,
    "quarterly-run": QUARTERLY_RUN,
    "rising-rates": RISING_RATES,
    "stress-test": STRESS_TEST,
}
