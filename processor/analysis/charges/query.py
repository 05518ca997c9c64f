"""What is asked of a bill."""

from dataclasses import dataclass

from processor.settlement.charges.bill import Grouping
from processor.settlement.charges.ledger import Ledger
from processor.settlement.charges.usage import Account


@dataclass(frozen=True)
class Query:
    """An empty filter admits everything."""

    by: Grouping = "tariff"
    by_day: bool = False
    suppliers: tuple[str, ...] = ()
    distributors: tuple[str, ...] = ()
    mpans: tuple[int, ...] = ()
    must_match: bool = True
    """Whether a Supplier, distributor or MPAN that has nothing to price is taken for a slip, and refused."""

    def admits(self, account: Account) -> bool:
        filters = (account.supplier, self.suppliers), (account.distributor, self.distributors)
        return all(own in wanted for own, wanted in filters if wanted)

    def grouped(self, ledger: Ledger) -> Ledger:
        """Without the MPANs that the bill will not name."""
        if self.by == "mpan":
            return ledger
        return ledger.without_mpans(is_kept=ledger.where(lambda heading: heading.price.is_fault_of_mpan))
