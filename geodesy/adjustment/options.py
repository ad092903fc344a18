"""The options of one adjustment, checked once at the entry point."""

from dataclasses import dataclass
from enum import Enum, auto

from normal.common.checks import as_mode_count
from normal.common.errors import InputError
from normal.common.names import Names
from normal.common.options import option


class OutlierStrategy(Enum):
    """What becomes of the observations that fail their tests."""

    REPORT = auto()  # they stay, and are listed as suspects
    SNOOP = auto()  # they are dropped one after another
    ROBUST = auto()  # they are found together, and stay without weight


@dataclass(frozen=True, kw_only=True)
class AdjustmentOptions:
    """The keywords of `adjust`, which describes them."""

    plan: bool
    snoop: bool
    robust: bool
    skip: bool
    variances: bool
    estimate: Names
    modes: int

    def __post_init__(self) -> None:
        for name in ("snoop", "robust", "variances"):
            if self.plan and getattr(self, name):
                raise InputError(
                    f"{option(name)} needs measured values, which {option('plan')} does not use; ask for one of the two"
                )
        if self.snoop and self.robust:
            raise InputError(f"{option('snoop')} and {option('robust')} are two ways to find blunders; ask for one")
        as_mode_count(self.modes, "modes")

    @property
    def outlier_strategy(self) -> OutlierStrategy:
        """The strategy that `snoop` and `robust` choose between them."""
        if self.snoop:
            return OutlierStrategy.SNOOP
        return OutlierStrategy.ROBUST if self.robust else OutlierStrategy.REPORT
