"""Contract terms as a schedule: what each model point pays and receives in each projection year.

A product fills in the schedule once, since it is the same on every path. What differs by path is
the number of policies, their account A and, for new business, their guarantee g. A year runs:

1. Lapsing policies get ``surrender_fixed + surrender_share × A``.
2. The others pay ``premium``, cost ``commission`` and ``expense``, and get ``advance``.
3. With r = max(g, bonus rate), the account closes at
   A' = (A + saving)(1 + r) + interest_base (r − g).
4. The share ``mortality`` dies and gets ``death_fixed + max(A', death_floor)``.
5. Survivors get ``survival_fixed + survival_share × A'`` on average. The share ``staying`` of
   them goes on, with the account ``account_kept × A'``.

A tariff reserve beside the account must follow, or the run does not reconcile:
``interest_base = reserve + reserve_saving``, and for those who go on, the next year's
``reserve = interest_base (1 + g) − reserve_charge``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alm.arrays import Array, Integers

_ENTRIES = (
    "reserve",  # The tariff reserve as the year starts, beside the account.
    "may_lapse",  # 1 or 0.
    "surrender_fixed",
    "surrender_share",
    "premium",
    "saving",
    "commission",
    "expense",
    "upkeep",  # The part of the expense that a policy costs each year whether it pays or not.
    "commission_rise",  # What a shock adds to commission that depends on the account, as a share.
    "advance",
    "interest_base",  # The tariff reserve after the payments at the start of the year.
    "reserve_saving",  # What those payments add to the tariff reserve.
    "reserve_charge",  # What the year's end takes from the tariff reserve of a policy that goes on.
    "mortality",
    "death_fixed",
    "death_floor",
    "survival_fixed",
    "survival_share",
    "staying",
    "account_kept",
    "tariff_staying",  # The share that goes on by the pricing basis, which knows no lapses.
    "risk_result",  # What is saved because mortality differs from the pricing basis.
    "early",  # The share of premium and advance that in truth falls due in the year before.
    "late",  # The share of what survivors get that in truth falls due in the year after.
    # The option to stop premiums, and to take cash for an annuity: see ``options``.
    "may_stop",  # 1 or 0.
    "stop_rate",  # The share of the paying policies that stop. The other entries allow for it.
    "paid_up_units",  # Of fixed benefits, which a policy would have if it stopped now.
    "unit_reserve",  # This and the next three are for one such unit.
    "unit_advance",
    "unit_death",
    "unit_survival",
    "cash_exposed",  # The share of the survivors that may take cash at the end of the year.
    "cash_rate",  # The share of those that does. The other entries allow for it.
    "cash_value",  # What each of them gets.
    # The rest are zero unless the row is a class of unlike policies.
    "lapse_shift",  # What the row's lapse rate has above that of the lapse model.
    "exposed_gap",  # The share that may lapse by number, less ``may_lapse``, which is by value.
    "lapse_gap",  # The same for the lapse rate.
    "fixed_surrenders",  # The part of ``advance`` that is surrenders which follow no lapse rate.
    "released_share",  # The share of the balances that belongs to the policies that end.
)
AMOUNTS = (
    "reserve",
    "surrender_fixed",
    "premium",
    "saving",
    "commission",
    "expense",
    "upkeep",
    "advance",
    "unit_reserve",
    "unit_advance",
    "unit_death",
    "unit_survival",
    "cash_value",
    "interest_base",
    "reserve_saving",
    "reserve_charge",
    "death_fixed",
    "death_floor",
    "survival_fixed",
    "risk_result",
    "fixed_surrenders",
)
"""The entries that hold money."""
_NOT_OF_BARE_ACCOUNTS = (
    "mortality",
    "expense",
    "advance",
    "interest_base",
    "surrender_fixed",
    "survival_fixed",
    "lapse_shift",
    "released_share",
)
YEAR = np.dtype([(entry, np.float64) for entry in _ENTRIES])

Schedule = NDArray[np.void]
"""Records of type ``YEAR``, per policy, with the axes (contract, projection year)."""


@dataclass(frozen=True)
class Contracts:
    """The model points of a line, old and future. Arrays are by contract; years count from 0."""

    schedule: Schedule
    issue_year: Integers
    """The projection year at whose start the policies are sold; negative in the back book."""
    end_year: Integers
    """The first projection year in which none is in force."""
    count: Array
    account: Array
    guarantee: Array
    """These three as at the valuation date, or at the sale."""
    columns: dict[str, NDArray[Any]]
    """What else a lapse model may see."""
    lost_columns: dict[str, str] = field(default_factory=dict)
    """Columns of the tables that not all contracts have, each with the reason."""
    compression: dict[str, Any] = field(default_factory=dict)
    """What became of each large table of model points."""

    @cached_property
    def flat_surrender_share(self) -> float | None:
        """What a surrender pays of the account, if all are bare accounts that pay the same."""
        year = np.arange(self.schedule.shape[1])
        running = (self.issue_year[:, None] <= year) & (year < self.end_year[:, None])
        years = self.schedule[running]
        bare = not any(years[entry].any() for entry in _NOT_OF_BARE_ACCOUNTS)
        bare &= bool((years["may_lapse"] * years["account_kept"] == 1).all())
        bare &= bool((years["survival_share"] + years["staying"] == 1).all())
        shares = np.unique(years["surrender_share"])
        return float(shares[0]) if bare and len(shares) == 1 else None

    @cached_property
    def shifts_lapses(self) -> bool:
        return bool(self.schedule["lapse_shift"].any())

    @cached_property
    def years_with_lapses(self) -> int:
        """From this projection year on, no policy can lapse."""
        running = np.arange(self.schedule.shape[1]) < self.end_year[:, None]
        exposed = (self.schedule["may_lapse"] != 0) | (self.schedule["exposed_gap"] != 0)
        return int(np.flatnonzero((running & exposed).any(axis=0)).max(initial=-1)) + 1

    @cached_property
    def off_grid(self) -> bool:
        return bool(self.schedule["early"].any() or self.schedule["late"].any())

    def only(self, rows: Integers) -> "Contracts":
        """A copy of some contracts."""
        return replace(
            self,
            schedule=self.schedule.take(rows, axis=0),
            issue_year=self.issue_year[rows],
            end_year=self.end_year[rows],
            count=self.count[rows],
            account=self.account[rows],
            guarantee=self.guarantee[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
        )


@dataclass(frozen=True)
class InForce:
    """Which contracts are in force as a projection year starts, on any path of a block."""

    contracts: Contracts
    year: int
    contract: Integers
    sold: int
    """So many contracts have been on offer so far, the back book included."""
    remaining_term: Integers = field(init=False)

    @property
    def duration(self) -> Integers:
        return self.year - self.contracts.issue_year[self.contract]

    def entry(self, name: str) -> Array:
        """This year's entry of the schedule, as a column."""
        if not len(self.contract):  # The year may then lie beyond the schedule.
            return np.zeros((0, 1))
        column: Array = self.contracts.schedule[name][self.contract, self.year, None]
        return column

    def __post_init__(self) -> None:
        left = self.contracts.end_year[self.contract] - self.year
        object.__setattr__(self, "remaining_term", left)


class Points(NamedTuple):
    """The contracts that are in force as a projection year starts, as kernels take them."""

    schedule: Schedule
    year: int
    contract: Integers
    remaining_term: Integers
    policies: Array
    """This and the following are (point, path)."""
    account: Array
    guarantee: Array


def blank_schedule(contracts: int, years: int) -> Schedule:
    return np.zeros((contracts, years), dtype=YEAR)


def copy_schedule(schedule: Schedule) -> Schedule:
    """``copy`` and indexing go entry by entry, which takes ten times as long as ``take``."""
    return schedule.take(np.arange(len(schedule)), axis=0)


def take_reserves_as_given(schedule: Schedule, guarantee: Array) -> None:
    """Enter the movements of reserves that come without a pricing basis, as their differences.

    The reconciliation then tests how they are carried, but not their size. ``guarantee`` is by
    contract, and must be the same on every path.
    """
    schedule["reserve_saving"] = schedule["interest_base"] - schedule["reserve"]
    schedule["reserve_charge"] = schedule["interest_base"] * (1 + guarantee[:, None])
    schedule["reserve_charge"][:, :-1] -= schedule["reserve"][:, 1:]


def joined(parts: Sequence[Contracts], sale_years: Sequence[int]) -> Contracts:
    """Put sets of contracts together, moving each set's first year to its year of sale."""
    spans = [start + part.schedule.shape[1] for part, start in zip(parts, sale_years, strict=True)]
    sizes = [len(part.count) for part in parts]
    schedule = blank_schedule(sum(sizes), max(spans))
    for part, start, stop, end in zip(parts, sale_years, spans, np.cumsum(sizes), strict=True):
        schedule[end - len(part.count) : end, start:stop] = part.schedule
    shift = np.repeat(sale_years, sizes)

    def gather(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(part, name) for part in parts])

    shared = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
    return Contracts(
        schedule,
        gather("issue_year") + shift,
        gather("end_year") + shift,
        gather("count"),
        gather("account"),
        gather("guarantee"),
        {name: np.concatenate([part.columns[name] for part in parts]) for name in shared},
        {
            name: "only one of model_points and new_business.model_points has it"
            for part in parts
            for name in part.columns
            if name not in shared
        },
    )
