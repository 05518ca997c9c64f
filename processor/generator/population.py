"""The MPANs. They follow from a recipe's seed, size, serials and GSP Groups, and never from its day.

Everywhere in this package an MPAN's *place* is its position in these arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flows.mpan import CHECK_WEIGHTS, SHORT_CODE_UNIT
from processor.generator.participants import DATA_SERVICES, SUPPLIER_SHARES, SUPPLIERS, Network, Participant, networks
from processor.generator.premises import PREMISES, Premises
from processor.generator.recipe import Recipe

Places = NDArray[np.int64]

_MPANS_A_PAIR = 2000
_EMBEDDED_SHARE = 0.04
_SIZE_SPREAD = 0.45


class Terms(NamedTuple):
    """Everything that registration says of an MPAN. Many MPANs share the same terms."""

    premises: Premises
    network: Network
    supplier: Participant

    @property
    def data_service(self) -> Participant:
        services = DATA_SERVICES[self.premises.segment]
        return services[SUPPLIERS.index(self.supplier) % len(services)]


@dataclass(frozen=True)
class Population:
    mpans: NDArray[np.int64]
    premises: NDArray[np.int16]  # positions in PREMISES
    terms: NDArray[np.int16]  # positions in `all_terms`
    sizes: NDArray[np.float32]  # as a multiple of what is typical for the premises
    all_terms: list[Terms]
    pairs: int  # the first MPANs are this many MSID Pairs: import, export, import, export

    def __len__(self) -> int:
        return len(self.mpans)

    def at(self, place: int) -> tuple[int, Terms]:
        return int(self.mpans[place]), self.all_terms[self.terms[place]]


def populate(recipe: Recipe) -> Population:
    random = recipe.random("population")
    size = recipe.mpans
    groups = recipe.gsp_groups

    def draw(shares: Sequence[float]) -> NDArray[np.int16]:
        return random.choice(len(shares), size, p=np.divide(shares, sum(shares))).astype(np.int16)

    premises = draw([kind.share for kind in PREMISES])
    network = draw([1 - _EMBEDDED_SHARE] * groups + [_EMBEDDED_SHARE] * groups)
    supplier = draw(SUPPLIER_SHARES)

    # Chance is not left to supply the rare cases: the pairs come first, then one of every other kind.
    pairs = max(size // _MPANS_A_PAIR, 1) if size >= 2 else 0
    paired = 2 * pairs
    certain = ([0, 1] * pairs + list(range(2, len(PREMISES))))[:size]
    premises[: len(certain)] = certain
    network[paired : paired + 1] = groups
    for shared in (network, supplier):
        shared[1:paired:2] = shared[0:paired:2]

    all_networks = networks(groups)
    short_codes = np.array([each.distributor.short_code for each in all_networks], np.int64)
    serials = recipe.serials.start + recipe.serials.step * random.choice(len(recipe.serials), size, replace=False)
    stems = short_codes[network] * (SHORT_CODE_UNIT // 10) + serials
    return Population(
        mpans=stems * 10 + _check_digits(stems),
        premises=premises,
        terms=((premises * len(all_networks) + network) * len(SUPPLIERS) + supplier).astype(np.int16),
        sizes=random.lognormal(-(_SIZE_SPREAD**2) / 2, _SIZE_SPREAD, size).astype(np.float32),
        all_terms=[Terms(*terms) for terms in product(PREMISES, all_networks, SUPPLIERS)],
        pairs=pairs,
    )


def _check_digits(stems: NDArray[np.int64]) -> NDArray[np.int64]:
    """For a whole array, since one at a time would take most of the time spent here."""
    total = np.zeros_like(stems)
    for weight in reversed(CHECK_WEIGHTS):
        rest = stems // 10
        total += weight * (stems - 10 * rest)
        stems = rest
    return total % 11 % 10
