"""The company of ``docs/model/worked-example.md``, worked in plain scalars and without the engine.

Amounts are in euros. ``TABLES`` holds every row of that page's tables, by heading and label.
"""

import math
from collections import namedtuple

RATE, REFERENCE, DECLARED, TAX = 0.025, 0.0157, 0.03, 0.3
POLICIES, Q, PRICING_Q, LAPSES, PENALTY, EXPENSE = 10_000, 0.01, 0.012, 0.04, 0.02, 50
COMMITTED, TERMINAL, FREE, DEBT = 2e6, 3e6, 7e6, 4e6
CASH, SHARES, SHARES_BOOK, SHARES_COST = 5e6, 20e6, 16e6, 17e6
FLAT = [RATE] * 5
UP = [RATE + max(0.01, RATE * rise) for rise in (0.70, 0.70, 0.64, 0.59, 0.55)]
DOWN = [RATE * (1 - fall) for fall in (0.75, 0.65, 0.56, 0.50, 0.46)]

Bond = namedtuple("Bond", "nominal coupon term spread book")
BONDS = {
    "Government bond": Bond(160e6, 0.03, 2, 0.0, 160e6),
    "Covered bond": Bond(45e6, 0.02, 3, 0.002, 45e6),
    "Corporate bond": Bond(20e6, 0.04, 5, 0.01, 20.5e6),
}
TABLES = {}


def discount(curve, date):
    return (1 + curve[date - 1]) ** -date if date else 1.0


def value(flows, curve=FLAT):
    return sum(flow * discount(curve, date) for date, flow in enumerate(flows))


def price(bond, curve=FLAT, age=0):
    flows = [0, *[bond.coupon] * (bond.term - age)]
    flows[-1] += 1
    return bond.nominal * value(flows, [rate + bond.spread for rate in curve])


def duration(bond):
    lower, higher = (price(bond, [RATE + shift] * 5) for shift in (-1e-6, 1e-6))
    return (lower - higher) / 2e-6 / price(bond)


def root(charges, correlations=()):
    cross = sum(rho * charges[first] * charges[second] for first, second, rho in correlations)
    return math.sqrt(sum(charge**2 for charge in charges.values()) + 2 * cross)


# The tariff of the endowments: 20,000 after five years, at 3.5%.
def annuity(years, rate):
    return sum(((1 - PRICING_Q) / (1 + rate)) ** k for k in range(years))


def assurance(years, rate):
    return 20_000 * (1 - rate / (1 + rate) * annuity(years, rate))


NET_PREMIUM = assurance(5, 0.035) / annuity(5, 0.035)


def reserve(years, rate=0.035):
    return assurance(years, rate) - NET_PREMIUM * annuity(years, rate)


# One year of one policy. The balance is that after the premium.
Terms = namedtuple("Terms", "before premium balance interest on_death on_survival risk")
ENDOWMENT = [
    Terms(
        before=reserve(left),
        premium=NET_PREMIUM / 0.95,
        balance=reserve(left) + NET_PREMIUM,
        interest=0.035 * (reserve(left) + NET_PREMIUM),
        on_death=20_000,
        on_survival=20_000 * (left == 1),
        risk=(PRICING_Q - Q) * (20_000 - reserve(left - 1)),
    )
    for left in (2, 1)
]


def savings_from(first, account, premium, floor):
    years = []
    for year in range(first, 3):
        before, balance, credited = account, account + 0.9 * premium, 0.01 if year else DECLARED
        account = balance * (1 + credited)
        on_death, at_end = max(account, floor), account * (year == 2)
        years.append(Terms(before, premium, balance, balance * credited, on_death, at_end, 0))
    return years


SAVINGS = savings_from(0, 10_000, 1000, 15_000)


def paid_up(policy):
    """What is left of it if its premiums stop now, after this year's lapses."""
    if policy[-1] in SAVINGS:
        return savings_from(3 - len(policy), policy[0].before, 0, 0)
    share = policy[0].before * (1 - PENALTY) / assurance(len(policy), 0.035)
    held = [(share * assurance(left, 0.035), left) for left in range(len(policy), 0, -1)]
    years = [
        Terms(amount, 0, amount, 0.035 * amount, share * 20_000, share * 20_000 * (left == 1), 0)
        for amount, left in held
    ]
    return [years[0]._replace(before=policy[0].before), *years[1:]]


RunOff = namedtuple("RunOff", "flows premiums balances interest risk")


def run_off(policy, deaths=1.0, extra=0.0, lapses=1.0, dearer=False):
    """Expected amounts of one model point, by date."""
    totals, count = RunOff(*([0.0] * 4 for _ in range(5))), POLICIES
    for j, terms in enumerate(policy):
        q, lapsed = Q * deaths + extra * (j == 0), count * LAPSES * lapses
        count -= lapsed
        expense = EXPENSE * (1.1 * 1.01**j if dearer else 1)
        totals.flows[j] += lapsed * terms.before * (1 - PENALTY) + count * (expense - terms.premium)
        totals.flows[j + 1] += count * (q * terms.on_death + (1 - q) * terms.on_survival)
        totals.premiums[j], totals.balances[j] = count * terms.premium, count * terms.balance
        totals.interest[j], totals.risk[j] = count * terms.interest, count * terms.risk
        count *= 1 - q
    return totals


POINTS = (ENDOWMENT, SAVINGS)
BASE = RunOff(
    *(
        [a + b for a, b in zip(*rows, strict=True)]
        for rows in zip(*map(run_off, POINTS), strict=True)
    )
)

# The statutory balance sheet.
balances = POLICIES * (reserve(2) + 10_000)
interest_reserve = POLICIES * (reserve(2, REFERENCE) - reserve(2))
bonus_reserve = COMMITTED + TERMINAL + FREE
bonds_market, bonds_book = sum(map(price, BONDS.values())), sum(b.book for b in BONDS.values())
assets_market, assets_book = bonds_market + SHARES + CASH, bonds_book + SHARES_BOOK + CASH
equity_book = assets_book - balances - interest_reserve - bonus_reserve - DEBT
asset_share = (balances + interest_reserve + bonus_reserve) / assets_book
guaranteed = value(BASE.flows)

TABLES["The statutory balance sheet"] = {
    "Net premium of an endowment, in euros": [f"{NET_PREMIUM:,.2f}"],
    "Its reserve at 3.5%, in euros": [f"{reserve(2):,.2f}"],
    "Its reserve at 1.57%, in euros": [f"{reserve(2, REFERENCE):,.2f}"],
    **{name: [bond.book, price(bond)] for name, bond in BONDS.items()},
    "Shares": [SHARES_BOOK, SHARES],
    "Cash": [CASH, CASH],
    "Assets": [assets_book, assets_market],
    "Policy reserves": [balances],
    "Interest reserve": [interest_reserve],
    "Bonus reserve": [bonus_reserve],
    "Subordinated debt": [DEBT],
    "Book equity": [equity_book],
    "Policyholders' share": [f"{asset_share:.2%}"],
}
TABLES["Guaranteed benefits"] = {
    name: [*flows, value(flows)]
    for name, flows in (
        ("Endowments", run_off(ENDOWMENT).flows),
        ("Savings", run_off(SAVINGS).flows),
        ("Together", BASE.flows),
    )
}


def minimum_allocation(income, interest, risk, other):
    if 0.9 * income >= interest:
        investment = 0.9 * income - interest
    else:
        investment = 0 if income > interest else income - interest
    return max(investment + 0.9 * max(risk, 0) + 0.5 * max(other, 0), 0)


def bonuses(
    curve=FLAT, bonds=0, shares=0, written_down=0, volume=0, interest=0, risk=0, other=0, rows=None
):
    """Discretionary benefits and surplus funds, after a shock that loses the given amounts."""
    size = [balance / BASE.balances[0] for balance in BASE.balances]
    nominal = [sum(bond.nominal for bond in BONDS.values() if bond.term > j) for j in range(3)]
    held = [interest_reserve * min(size[: j + 1]) * (1 - j / 15) for j in range(4)]

    def over_the_years(amount, pattern):
        return [amount * part / value([0, *pattern[:3]], curve) for part in pattern]

    # The one book yield at which the bonds' income above the forward rates is worth their gain.
    forwards = [discount(curve, j) / discount(curve, j + 1) - 1 for j in range(3)]
    at_forwards = value([0, *(f * n for f, n in zip(forwards, nominal, strict=True))], curve)
    book_yield = (bonds_market - bonds_book - bonds + at_forwards) / value([0, *nominal], curve)
    excess = [asset_share * (book_yield - f) * n for f, n in zip(forwards, nominal, strict=True)]
    from_shares = over_the_years(
        asset_share * (SHARES - SHARES_BOOK - shares + written_down),
        [min(0.85**j, *size[: j + 1]) for j in range(3)],
    )
    from_shares[0] -= asset_share * written_down * (1 + forwards[0])
    lost = [over_the_years(amount, size) for amount in (interest, risk, other)]

    fund = old_fund = TERMINAL + FREE
    accounts = old_accounts = paid = old_paid = 0
    kept = 1
    for j in range(3):
        forward, scale = forwards[j], 1 + volume
        committed, closing = COMMITTED * (j == 0), BASE.balances[j] + BASE.interest[j]
        invested = scale * BASE.balances[j] + held[j] + committed + fund + accounts
        funds = (invested - volume * BASE.balances[j]) / (asset_share * assets_book)
        sold = max(kept - funds * nominal[0] / nominal[j], 0)
        gain_left = value([0] * (j + 1) + excess[j:], curve) / discount(curve, j + 1)
        kept -= sold
        from_bonds = kept * excess[j] + sold * gain_left
        on_accounts = accounts * BASE.interest[j] / BASE.balances[j]
        margins = closing - BASE.flows[j + 1] - BASE.balances[j + 1] - BASE.risk[j]
        margins += (balances - BASE.flows[0] - BASE.balances[0]) * (1 + forward) * (j == 0)
        results = (
            forward * invested + from_bonds + from_shares[j],
            scale * BASE.interest[j] + on_accounts + held[j + 1] - held[j] - committed + lost[0][j],
            scale * BASE.risk[j] - lost[1][j],
            scale * margins - lost[2][j],
        )
        allocated = minimum_allocation(*results)
        declared = 1 if j == 2 else 1 / 4
        leaving = 1 if j == 2 else (BASE.flows[j + 1] + BASE.premiums[j + 1]) / closing
        credit = declared * (fund + allocated)
        fund, accounts = fund + allocated - credit, accounts + on_accounts + credit
        old_fund, old_accounts = (1 - declared) * old_fund, old_accounts + declared * old_fund
        paid += leaving * accounts * discount(curve, j + 1)
        old_paid += leaving * old_accounts * discount(curve, j + 1)
        if rows is not None:
            amounts = invested, from_bonds + from_shares[j], *results, allocated, credit
            rows.append([*amounts, f"{leaving:.2%}", leaving * accounts, leaving * old_accounts])
        accounts, old_accounts = (1 - leaving) * accounts, (1 - leaving) * old_accounts
    return paid - old_paid, old_paid


years = []
discretionary, surplus_funds = bonuses(rows=years)
labels = ("Invested", "Hidden gains released", "Income K", "Technical interest Z", "Risk result")
labels += ("Other result", "Allocation", "Credited", "Share that leaves", "Bonuses paid")
labels += ("Of which from today's reserve",)
TABLES["Future bonuses"] = dict(zip(labels, zip(*years, strict=True), strict=True)) | {
    "Surplus funds": [surplus_funds],
    "Discretionary benefits": [discretionary],
}

# The loss under each shock, gross and net.
gross, net = {}, {}


def charge(name, loss, **shock):
    gross[name], net[name] = loss, loss - (discretionary - bonuses(**shock)[0])


def life_charge(name, part, outcomes):
    """``outcomes`` are each point's rise in value, and the change in its balances' value."""
    loss, change = (sum(outcome[k] for outcome in outcomes if outcome[0] > 0) for k in (0, 1))
    volume = change / value(BASE.balances)
    charge(name, loss, volume=volume, **{part: loss + volume * (balances - guaranteed)})


def shocked(points=POINTS, **shock):
    pairs = [(run_off(policy, **shock), run_off(policy)) for policy in points]
    return [
        (value(new.flows) - value(old.flows), value(new.balances) - value(old.balances))
        for new, old in pairs
    ]


def discontinued(policy, extra=0):
    """The same for 40% of a point, by surrender or by stopping premiums, whichever costs more."""
    base, stopped = run_off(policy), run_off(paid_up(policy))
    surrendered = POLICIES * (policy[0].before * (1 - PENALTY) + extra)
    cost, held = max((surrendered, 0), (value(stopped.flows), value(stopped.balances)))
    return 0.4 * (cost - value(base.flows)), 0.4 * (held - value(base.balances))


for name, curve in (("interest_up", UP), ("interest_down", DOWN)):
    on_bonds = bonds_market - sum(price(bond, curve) for bond in BONDS.values())
    charge(name, on_bonds + value(BASE.flows, curve) - guaranteed, curve=curve, bonds=on_bonds)
charge("equity", 0.41 * SHARES, shares=0.41 * SHARES, written_down=SHARES_BOOK - 0.59 * SHARES)
_, covered, corporate = BONDS.values()
spread = sum(b * duration(bond) * price(bond) for b, bond in ((0.007, covered), (0.014, corporate)))
charge("spread", spread, bonds=spread)
concentration = math.hypot(
    0.12 * (price(covered) - 0.15 * (assets_market - CASH)),
    0.21 * (price(corporate) - 0.03 * (assets_market - CASH)),
)
charge("concentration", concentration, shares=concentration)
p = 0.0005
default = (
    3 * CASH * math.sqrt((p * (1 - p)) ** 2 / (2.5 * p - p**2) + 1.5 * p * (1 - p) / (2.5 - p))
)
charge("default", default, shares=default)

life_charge("mortality", "risk", shocked(deaths=1.15))
life_charge("longevity", "risk", shocked(deaths=0.8))
life_charge("catastrophe", "risk", shocked(extra=0.0015))
life_charge("lapse_up", "interest", shocked(lapses=1.5))
life_charge("lapse_down", "interest", shocked(lapses=0.5))
life_charge("lapse_mass", "interest", list(map(discontinued, POINTS)))
expense = sum(rise for rise, _ in shocked(dearer=True))
charge("expense", expense, other=expense)

SHOCKS = {
    "interest_up": "Rates up",
    "interest_down": "Rates down",
    "equity": "Equity",
    "spread": "Spread",
    "concentration": "Concentration",
    "default": "Counterparty default",
    "mortality": "Mortality",
    "longevity": "Longevity",
    "catastrophe": "Catastrophe",
    "lapse_up": "More lapses",
    "lapse_down": "Fewer lapses",
    "lapse_mass": "Mass lapse",
    "expense": "Expense",
}
TABLES["The shocks"] = {label: [gross[name], net[name]] for name, label in SHOCKS.items()} | {
    "Modified durations, covered and corporate": [
        f"{duration(b):.3f}" for b in (covered, corporate)
    ]
}


def life_risk(charges):
    return root(
        {n: charges[n] for n in ("mortality", "longevity", "expense", "lapse", "catastrophe")},
        [
            ("mortality", "longevity", -0.25),
            ("mortality", "expense", 0.25),
            ("mortality", "catastrophe", 0.25),
            ("longevity", "expense", 0.25),
            ("longevity", "lapse", 0.25),
            ("expense", "lapse", 0.5),
            ("expense", "catastrophe", 0.25),
            ("lapse", "catastrophe", 0.25),
        ],
    )


# Aggregation.
interest_binds = max(("interest_up", "interest_down"), key=net.get)
lapse_binds = max(("lapse_up", "lapse_down", "lapse_mass"), key=net.get)
falling = 0.5 * (interest_binds == "interest_down")
for charges in (gross, net):
    charges |= {name: max(loss, 0) for name, loss in charges.items()}
    charges |= {"interest": charges[interest_binds], "lapse": charges[lapse_binds]}
    charges["market"] = root(
        {name: charges[name] for name in ("interest", "equity", "spread", "concentration")},
        [
            ("interest", "equity", falling),
            ("interest", "spread", falling),
            ("equity", "spread", 0.75),
        ],
    )
    charges["life"] = life_risk(charges)
bscr, bscr_net = (
    root(
        {name: charges[name] for name in ("market", "default", "life")},
        [("market", "default", 0.25), ("market", "life", 0.25), ("default", "life", 0.25)],
    )
    for charges in (gross, net)
)
best_estimate = guaranteed + discretionary
premiums = POLICIES * (ENDOWMENT[0].premium + SAVINGS[0].premium)
uncapped = max(0.04 * premiums, 0.0045 * best_estimate)
operational = min(uncapped, 0.3 * bscr)
by_provisions = -min(bscr - bscr_net, discretionary)

outgo = [flow + premium for flow, premium in zip(BASE.flows, BASE.premiums, strict=True)]


def forecast_bonus_rates():
    """Each year closes a quarter of the gap to what the company earns on the balances."""
    nominal = [sum(bond.nominal for bond in BONDS.values() if bond.term > j) for j in range(5)]
    above_forwards = (bonds_market - bonds_book) / value([0, *nominal])
    rates, gains, held = [DECLARED], asset_share * (SHARES - SHARES_BOOK), interest_reserve
    excess, kept = [asset_share * above_forwards * n for n in nominal], 1
    for j in range(2):
        volume, reserves = (1 - LAPSES) ** (j + 1), (bonus_reserve + held) / balances
        sold = max(kept - volume * nominal[0] / nominal[j], 0)
        kept -= sold
        from_bonds = kept * excess[j] + sold * value(excess[j:])
        income = RATE * (1 + reserves) + (from_bonds + 0.15 * gains) / (volume * balances)
        earned = 0.9 * income + held / (15 - j) / balances + reserves * LAPSES
        rates.append(rates[-1] + (earned - rates[-1]) / 4)
        gains, held = 0.85 * gains, held - held / (15 - j)
    return rates


def from_bonuses(policy, date):
    """What the bonuses forecast until a date, and for its year, add to the cost of surrender."""
    guarantee, credited, rates = 0.01 if policy is SAVINGS else 0.035, 0, forecast_bonus_rates()

    def worth(years, account, bonus):
        total, staying = 0, 1
        for k in range(years):
            total += staying * LAPSES * (1 - PENALTY) * account * discount(FLAT, k)
            account, staying = account * (1 + guarantee) + bonus * (k == 0), staying * (1 - LAPSES)
            total += staying * (1 if k == years - 1 else Q) * account * discount(FLAT, k + 1)
            staying *= 1 - Q
        return total

    for j in range(1, date + 1):
        declared = max(rates[j] - guarantee, 0) * (policy[j].balance + credited)
        if j == date:
            return (1 - PENALTY) * credited - worth(len(policy) - date, credited, declared)
        credited = credited * (1 + guarantee) + declared
    return 0


def later_charges(date):
    """The gross and the net life charges of the policies expected at a date, as at that date."""
    points, left = [p[date:] for p in POINTS if p[date:]], ((1 - LAPSES) * (1 - Q)) ** date
    outcomes = {
        "mortality": shocked(points, deaths=1.15),
        "longevity": shocked(points, deaths=0.8),
        "catastrophe": shocked(points, extra=0.0015),
        "lapse_up": shocked(points, lapses=1.5),
        "lapse_down": shocked(points, lapses=0.5),
        "lapse_mass": [discontinued(p[date:], from_bonuses(p, date)) for p in POINTS if p[date:]],
        "expense": shocked(points, dearer=True),
    }
    later = {name: left * sum(max(loss, 0) for loss, _ in each) for name, each in outcomes.items()}
    kept = {}
    for name, loss in later.items():
        as_today = min(loss, gross[name] / discount(FLAT, date))
        kept[name] = as_today and as_today * net[name] / gross[name]
        kept[name] += (loss - as_today) * net["life"] / gross["life"]
    binding = max(("lapse_up", "lapse_down", "lapse_mass"), key=kept.get)
    return [life_risk(each | {"lapse": each[binding]}) for each in (later, kept)]


def later_operational(date, life):
    bonuses_left = sum(u * outgo[u] * discount(FLAT, u) for u in range(date + 1, 4)) / sum(
        u * outgo[u] * discount(FLAT, u) for u in range(4)
    )
    provisions = value(BASE.flows[date:]) + discretionary * bonuses_left / discount(FLAT, date)
    on_premiums = 0.04 * (BASE.premiums[date - 1] if date else premiums)
    return min(max(on_premiums, 0.0045 * provisions), 0.3 * life)


later_gross, later_net = zip(*map(later_charges, range(3)), strict=True)
later_operations = [later_operational(*each) for each in enumerate(later_gross)]
capital = [min(g, n) + o for g, n, o in zip(later_gross, later_net, later_operations, strict=True)]
risk_margin = 0.06 * value([0, *capital])

before_tax = assets_market - best_estimate - risk_margin - DEBT
deferred_tax = TAX * max(before_tax - surplus_funds - equity_book, 0)
by_tax = -min(TAX * (bscr + by_provisions + operational), deferred_tax)
scr = bscr + by_provisions + operational + by_tax
eligible_debt = min(DEBT, 0.5 * scr)
own_funds = before_tax - deferred_tax + eligible_debt
at_risk = sum(
    max(POLICIES * on_death - value(run_off(policy).flows), 0)
    for policy, on_death in ((ENDOWMENT, 20_000), (SAVINGS, 15_000))
)
linear_mcr = 0.037 * guaranteed - 0.052 * discretionary + 0.0007 * at_risk
mcr = max(min(max(linear_mcr, 0.25 * scr), 0.45 * scr), 4e6)

TABLES["The SCR"] = {
    "Market risk": [gross["market"], net["market"]],
    "Life risk": [gross["life"], net["life"]],
    "Basic SCR": [bscr, bscr_net],
    "Operational risk": [operational],
    "Adjustment for provisions": [by_provisions],
    "Adjustment for tax": [by_tax],
    "SCR": [scr],
}
TABLES["The Solvency II balance sheet"] = {
    "Life risk, gross": later_gross,
    "Life risk, net": later_net,
    "Operational risk": later_operations,
    "Capital to hold": capital,
    "Assets": [assets_market],
    "Best estimate": [best_estimate],
    "Risk margin": [risk_margin],
    "Subordinated debt": [DEBT],
    "Deferred tax": [deferred_tax],
    "Excess of assets over liabilities": [before_tax - deferred_tax],
    "Eligible debt": [eligible_debt],
    "Own funds": [own_funds],
    "Solvency ratio": [f"{own_funds / scr:.1%}"],
    "Capital at risk": [at_risk],
    "Linear MCR": [linear_mcr],
    "MCR": [mcr],
}
OPENING = {
    "assets_book": assets_book,
    "assets_market": assets_market,
    "reserve_book": balances + interest_reserve,
    "interest_reserve": interest_reserve,
    "equity_book": equity_book,
    "guaranteed_benefits": guaranteed,
    "discretionary_benefits": discretionary,
    "surplus_funds": surplus_funds,
    "risk_margin": risk_margin,
    "deferred_tax": deferred_tax,
    "eligible_debt": eligible_debt,
    "own_funds": own_funds,
    "bscr": bscr,
    "bscr_net": bscr_net,
    "scr_operational": operational,
    "adjustment_provisions": by_provisions,
    "adjustment_tax": by_tax,
    "scr": scr,
    "mcr": mcr,
    **{f"scr_{name}": amount for name, amount in gross.items()},
    **{f"scr_{name}_net": amount for name, amount in net.items()},
}


def first_year():
    """The metrics of year 1, and the rows of its tables."""
    endowment, savings = ENDOWMENT[0], SAVINGS[0]
    staying = POLICIES * (1 - LAPSES)
    deaths, left = Q * staying, (1 - Q) * staying
    surrenders = LAPSES * balances * (1 - PENALTY)
    premiums, expenses = staying * (endowment.premium + savings.premium), 2 * staying * EXPENSE
    inflow = premiums - surrenders - expenses
    kept = 0.02 * (assets_market + inflow)
    bought = CASH + inflow - kept

    income = sum(bond.nominal * bond.coupon for bond in BONDS.values()) + 0.02 * SHARES
    income += RATE * (bought + kept)
    write_ups = SHARES_COST - SHARES_BOOK - (corporate.book - corporate.nominal) / 5
    net_return = (income + write_ups) / (assets_book + inflow)

    death_benefits, bonus = deaths * 35_000, staying * savings.balance * (DECLARED - 0.01)
    closing = left * (ENDOWMENT[1].before + SAVINGS[1].before)
    new_interest_reserve = left * (reserve(1, REFERENCE) - reserve(1))
    increase = closing + new_interest_reserve - balances - interest_reserve

    released = LAPSES * balances + deaths * (endowment.balance + SAVINGS[1].before)
    gone = released / (released + closing)
    gains = 0.5 * asset_share * (max(bonds_market - bonds_book, 0) + SHARES - SHARES_BOOK)
    terminal_bonuses, gains_paid = gone * TERMINAL, gone * gains

    share = (BASE.balances[0] + interest_reserve + bonus_reserve) / (assets_book + inflow)
    interest = BASE.interest[0] - bonus + new_interest_reserve - interest_reserve
    other = inflow - death_benefits - increase + interest + bonus - BASE.risk[0]
    results = share * (income + write_ups), interest, BASE.risk[0], other
    allocated = minimum_allocation(*results) - gains_paid

    free = FREE + COMMITTED - bonus + 0.9 * allocated
    bases = [left * (1 - LAPSES) * policy[1].balance for policy in POINTS]
    declared = DECLARED + 0.005
    committed = bases[1] * (declared - 0.01)
    margin = 0.04 * (closing + new_interest_reserve)
    cap = 0.8 * margin + 2 * committed + max(1 - net_return / 0.05, 0) * margin
    assert committed < free / 4, "the largest change binds"
    assert free - committed < cap

    benefits, withdrawn = death_benefits + terminal_bonuses + gains_paid, bonus + terminal_bonuses
    result = inflow - 0.04 * DEBT - benefits + income + write_ups - increase - allocated + withdrawn
    net_income = (1 - TAX) * result
    terminal = TERMINAL - terminal_bonuses + 0.1 * allocated
    cash = kept + income - benefits - 0.04 * DEBT - TAX * result - net_income
    assets = bonds_book + SHARES_BOOK + write_ups + bought + cash
    equity = assets - closing - new_interest_reserve - free - terminal - DEBT

    tables = {
        "The first year": {
            "Bonds bought": [bought],
            "Cash kept": [kept],
            "Net return": [f"{net_return:.2%}"],
            "Bonuses credited": [bonus],
            "Share of the balances that left": [f"{gone:.2%}"],
            "Terminal bonuses": [terminal_bonuses],
            "Share in gains": [gains_paid],
            "Policyholders' share": [f"{share:.2%}"],
            **{label: [amount] for label, amount in zip(labels[2:6], results, strict=True)},
            "Minimum allocation": [allocated + gains_paid],
            "Free reserve before the declaration": [free],
            "Next year's savings balances": [bases[1]],
            "Declared rate": [f"{declared:.2%}"],
            "Cap on the free reserve": [cap],
        },
        "The income statement": {
            "Premiums": [premiums],
            "Investment income": [income],
            "Write-ups": [write_ups],
            "Surrenders": [-surrenders],
            "Benefits": [-benefits],
            "Expenses": [-expenses - 0.04 * DEBT],
            "Increase in reserves": [-increase],
            "Allocation to the bonus reserve": [-allocated],
            "Withdrawal from it": [withdrawn],
            "Taxes": [-TAX * result],
            "Net income": [net_income],
        },
        "The closing balance sheet": {
            "Investments": [assets - cash],
            "Cash": [cash],
            "Assets": [assets],
            "Policy reserves": [closing],
            "Interest reserve": [new_interest_reserve],
            "Committed bonus reserve": [committed],
            "Terminal bonus fund": [terminal],
            "Free bonus reserve": [free - committed],
            "Subordinated debt": [DEBT],
            "Book equity": [equity],
        },
    }
    metrics = {
        "premiums": premiums,
        "investment_income": income,
        "write_ups": write_ups,
        "surrenders": surrenders,
        "benefits": benefits,
        "expenses": expenses + 0.04 * DEBT,
        "reserve_increase": increase,
        "bonus_allocation": allocated,
        "bonus_withdrawal": withdrawn,
        "taxes": TAX * result,
        "net_income": net_income,
        "dividends": net_income,
        "return_on_assets": net_return,
        "reference_rate": REFERENCE,
        "declared_rate": declared,
        "assets_book": assets,
        "interest_reserve": new_interest_reserve,
        "bonus_reserve": free + terminal,
        "free_bonus_reserve": free - committed,
        "terminal_bonus_fund": terminal,
        "equity_book": equity,
    }
    return metrics, tables


FIRST_YEAR, tables = first_year()
TABLES |= tables


def printed(cell):
    """Amounts are shown in thousands."""
    return cell if isinstance(cell, str) else f"{cell / 1000:z,.1f}".replace("-", "−")
