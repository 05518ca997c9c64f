"""Who takes part. The host distributors are real; everyone else, and every DIP id, is invented."""

from typing import NamedTuple, cast

from flows.vocabulary import HOSTS, GspGroup, Segment


class Participant(NamedTuple):
    mpid: str
    name: str
    dip_id: str
    role: str  # in Market Domain Data
    dip_role: str  # in messages
    short_code: int | None = None


class Network(NamedTuple):
    """A distributor's wires in one GSP Group."""

    distributor: Participant
    gsp_group: GspGroup


def _distributor(mpid: str, name: str, short_code: int) -> Participant:
    return Participant(mpid, name, f"25000000{short_code}", "R", "LDSO", short_code)


HOST_NETWORKS = tuple(
    Network(_distributor(mpid, f"Host distributor of GSP Group {group}", code), cast(GspGroup, group))
    for group, (mpid, code) in HOSTS.items()
)
EMBEDDED_DISTRIBUTOR = _distributor("NOOK", "Nook Networks", 90)

SUPPLIERS = (
    Participant("ALDR", "Alder Energy", "2300000001", "X", "SUP"),
    Participant("BRCH", "Birch Power", "2300000002", "X", "SUP"),
    Participant("CEDR", "Cedar Electric", "2300000003", "X", "SUP"),
    Participant("HAZL", "Hazel Supply", "2300000004", "X", "SUP"),
    Participant("LRCH", "Larch Energy", "2300000005", "X", "SUP"),
    Participant("ROWN", "Rowan Power", "2300000006", "X", "SUP"),
)
SUPPLIER_SHARES = (0.30, 0.24, 0.18, 0.13, 0.10, 0.05)

DATA_SERVICES: dict[Segment, tuple[Participant, ...]] = {
    "S": (
        Participant("WREN", "Wren Smart Data", "1400000001", "N", "SDS"),
        Participant("LARK", "Lark Smart Data", "1400000002", "N", "SDS"),
    ),
    "A": (Participant("KITE", "Kite Advanced Data", "1500000001", "O", "ADS"),),
    "U": (Participant("TERN", "Tern Unmetered Data", "1600000001", "Q", "UMSDS"),),
}
REGISTRATION_SERVICE = Participant("SWFT", "Swift Registration", "2600000001", "P", "REGS")
LOAD_SHAPING_SERVICE = Participant("HERN", "Heron Load Shaping", "2700000001", "Z", "LSS")

EVERYONE = (
    *(network.distributor for network in HOST_NETWORKS),
    EMBEDDED_DISTRIBUTOR,
    *SUPPLIERS,
    *(service for services in DATA_SERVICES.values() for service in services),
    REGISTRATION_SERVICE,
    LOAD_SHAPING_SERVICE,
)


def networks(gsp_groups: int) -> tuple[Network, ...]:
    """The hosts of the first GSP Groups, then the embedded distributor in each of them."""
    hosts = HOST_NETWORKS[:gsp_groups]
    return hosts + tuple(Network(EMBEDDED_DISTRIBUTOR, host.gsp_group) for host in hosts)


def distributors(gsp_groups: int) -> list[Participant]:
    return list(dict.fromkeys(network.distributor for network in networks(gsp_groups)))
