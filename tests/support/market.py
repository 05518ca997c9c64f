"""The invented market that the tests share: its days, participants and MPANs."""

from datetime import UTC, datetime, timedelta

DAY = "2026-01-14"  # in GMT, so its UTC periods and Settlement Periods are the same
EVE = "2026-01-13"
MORROW = "2026-01-15"
SUMMER_DAY = "2026-06-17"
SUMMER_EVE = "2026-06-16"

LONG_AGO = "2020-01-01T00:00:00+00:00"
EARLIER = "2026-12-09T09:00:00+00:00"
SENT = "2026-12-10T09:00:00+00:00"  # when a message is sent, unless it says otherwise
LATER = "2026-12-11T09:00:00+00:00"
NOW = "2026-12-15T09:00:00+00:00"

DIP_IDS = {
    "ALFA": "2300000001",  # Suppliers
    "BRAV": "2300000002",
    "DSVA": "1400000001",  # Data Services
    "DSVB": "1400000002",
    "MTRS": "1300000001",  # a Metering Service
    "REGS": "2500000001",  # the Registration Service
    "LSSV": "0000000002",  # the Load Shaping Service
}


def mpan(serial, short_code=12):
    """An MPAN with the right check digit. Short code 12 is the distributor LOND."""
    digits = f"{short_code}{serial:010d}"
    weights = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
    total = sum(int(digit) * weight for digit, weight in zip(digits, weights, strict=True))
    return f"{digits}{total % 11 % 10}"


MPAN = mpan(1)
OTHER_MPAN = mpan(2)


def at(clock, day=DAY):
    """The timestamp of a UTC time such as "10:30"."""
    return f"{day}T{clock}:00+00:00"


def end_of(period, day=DAY, minutes=30):
    """The timestamp at which a numbered period of a UTC day ends."""
    return (datetime.fromisoformat(at("00:00", day)) + timedelta(minutes=period * minutes)).isoformat()


def utc_period(end, minutes=30):
    """The UTC day and number of the period that ends at a timestamp."""
    start = datetime.fromisoformat(end).astimezone(UTC) - timedelta(minutes=minutes)
    return start.date().isoformat(), (start.hour * 60 + start.minute) // minutes + 1


def expand(ranges):
    """Turns "1-3 7" into [1, 2, 3, 7]."""
    bounds = (part.split("-") for part in str(ranges).split())
    return [number for ends in bounds for number in range(int(ends[0]), int(ends[-1]) + 1)]


def contract(numbers):
    """Turns [1, 2, 3, 7] into "1-3 7". A repeated number is shown again, so that it cannot hide."""
    ranges = []
    for number in sorted(numbers):
        if ranges and number == ranges[-1][1] + 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return " ".join(str(first) if first == last else f"{first}-{last}" for first, last in ranges)


def periods_by_key(pairs):
    """Turns (key, period) pairs into {key: "1-3 7"}."""
    grouped = {}
    for key, period in pairs:
        grouped.setdefault(key, []).append(period)
    return {key: contract(periods) for key, periods in grouped.items()}
