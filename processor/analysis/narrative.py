"""An MPAN's explanation in words, for the terminal and the console alike."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import groupby
from typing import Any

from flows.errors import printable
from flows.periods import describe_periods

_LABELS = {
    "supplier": "Supplier",
    "data_service": "Data Service",
    "gsp_group": "GSP Group",
    "tariff": "tariff",
    "connection_type": "connection",
}
_WORDS = {
    "segment": {"S": "Smart", "A": "Advanced", "U": "Unmetered"},
    "quantity": {"AI": "import", "AE": "export"},
    "energisation": {"E": "energised", "D": "de-energised", "U": "de-energised (U)"},
}


def opening(day: dict[str, Any]) -> str:
    """The day in a sentence, and a second if it lacked loss factors."""
    periods = day["periods"]
    settled = [period for period in periods if not period["not_settled"]]
    subject = f"MPAN {day['mpan']} on {day['settlement_date']}, in run {day['run']} ({day['run_type']})"
    if not settled:
        return f"{subject}, was not settled: {'; '.join(dict.fromkeys(each['not_settled'] for each in periods))}."
    direction = _WORDS["quantity"][settled[0]["registration"]["quantity"]]
    sources = Counter(period["source"] or "not settled" for period in periods)
    if len(sources) == 1:
        known = f"all {len(periods)} periods are {settled[0]['source']}"
    else:
        *others, last = (f"{number} {'is' if number == 1 else 'are'} {name}" for name, number in sources.most_common())
        known = f"of its {len(periods)} periods, {', '.join(others)} and {last}"
    text = f"{subject}, {direction}ed {day['kwh']} kWh, with losses of {day['losses_kwh']} kWh: {known}."
    if day["allocated_kwh"]:
        text += f" After GSP Group correction, it adds {day['allocated_kwh']} kWh to what is allocated."
    missing = [period["period"] for period in periods if lacks_loss_factor(period)]
    if missing:
        which = f"period{'s' * (len(missing) > 1)} {describe_periods(missing)}"
        text += f" The loss factor was missing in {which}, so 1 was used, which gives no losses."
    return text


def lacks_loss_factor(period: dict[str, Any]) -> bool:
    return not period["not_settled"] and not period["llf_id"]


def quarantined(facts: dict[str, Any]) -> str:
    return printable(
        f"In quarantine, {facts['place']} of {facts['file']} names this MPAN, and no run can use it until it is "
        "mended. `mds quarantine list` says why it was refused."
    )


def registrations(periods: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Each stretch of periods with one registration, and that in a line."""
    for facts, own in groupby(periods, key=lambda period: period["registration"]):
        yield (
            describe_periods([period["period"] for period in own]),
            _registration(facts) if facts else "not registered",
        )


def _registration(facts: dict[str, Any]) -> str:
    parts = [f"{label} {facts[name] or 'none'}" for name, label in _LABELS.items()]
    parts += [words.get(facts[name], f"{name} unknown") for name, words in _WORDS.items()]
    parts.append("domestic" if facts["domestic"] else "non-domestic")
    if facts["disconnected"]:
        parts.append("disconnected")
    return ", ".join(parts)


def notes(period: dict[str, Any]) -> Iterator[str]:
    return (note for note, _ in sourced_notes(period))


def sourced_notes(period: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any] | None]]:
    """Where its figure came from, and then all else that bears on it. Each has the reading that it tells of, if any."""
    if period["reading"]:
        yield _origin(period["reading"]), period["reading"]
    yield from ((note, None) for note in _assumptions(period))
    for other in period["other_readings"]:
        yield f"{other['outcome']}: {other['kwh']} kWh, flag {other['flag']}, {_origin(other)} ({other['why']})", other
    yield from ((note, None) for note in _adjustments(period))


def _assumptions(period: dict[str, Any]) -> Iterator[str]:
    default = period["default"]
    if default:
        yield f"no reading; load shape: {default['load_shape']} (shape flag {default['shape_flag']})"
        if "derived" in default:
            yield _derivation(default["derived"])
    if period["not_settled"]:
        yield f"not settled: {period['not_settled']}"
    elif lacks_loss_factor(period):
        yield "no loss factor was held, so it is 1"


def _adjustments(period: dict[str, Any]) -> Iterator[str]:
    event = period["disconnection"]
    if event:
        yield (
            f"disconnection {event['event']}: {event['kwh']} kWh, from a reference of {event['reference_kwh']} on "
            f"{event['reference_day']} and STOR of {event['stor_kwh']}"
        )
    if period["correction"]:
        facts = period["correction"]
        weights = f"a weight of {facts['weight']}, and {facts['losses_weight']} on its losses"
        yield f"corrected with {weights}; {factor_origin(facts)}"
    if period["d0387"]:
        volumes = {name.removesuffix("_kwh").replace("_", " "): kwh for name, kwh in period["d0387"].items()}
        yield "D0387: " + ", ".join(f"{name} {kwh} kWh" for name, kwh in volumes.items())


def factor_origin(facts: dict[str, Any]) -> str:
    of_type = f" for {facts['factor_run_type']}" if facts["factor_run_type"] else ""
    origins = {
        "given": f"the factor was given{of_type}",
        "derived": f"the factor was derived from the GSP Group Take{of_type}",
        "missing": "no factor was held, so it is 1",
    }
    return origins[facts["factor_source"]]


def factor_working(facts: dict[str, Any]) -> str:
    """Where a period's factors came from, as a sentence with any arithmetic."""
    origin = factor_origin(facts)
    sentence = origin[0].upper() + origin[1:]
    working = facts["derivation"]
    if not working:
        return f"{sentence}."
    return (
        f"{sentence}. On import it is 1 + (take - net volume) / weighted volume, and on export 2 less that. In MWh, "
        f"the take is {working['take_mwh']}, the net volume {working['net_mwh']} and the weighted volume "
        f"{working['weighted_mwh']}."
    )


def uncorrected(gsp_groups: Collection[str]) -> str:
    """Empty if there are none."""
    if not gsp_groups:
        return ""
    return (
        f"Nothing is allocated in GSP Group{'s' * (len(gsp_groups) > 1)} {', '.join(sorted(gsp_groups))} where a run "
        "had no correction factors or take, or was made by an earlier release."
    )


def gathered_notes(periods: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Each note once, after the periods of which it is true."""
    numbers: dict[str, list[int]] = {}
    for period in periods:
        for note in dict.fromkeys(notes(period)):
            numbers.setdefault(note, []).append(period["period"])
    return ((describe_periods(own), note) for note, own in numbers.items())


def withdrawal(facts: dict[str, Any]) -> str:
    subject = f"Run {facts['run']}" if "run" in facts else f"The file {facts['file']} (entry {facts['entry']})"
    return f"{subject} was withdrawn at {facts['at']}: {facts['reason']}"


def withdrawal_since(facts: dict[str, Any]) -> str:
    return f"{withdrawal(facts)}. These figures are as they were published."


def _derivation(derived: dict[str, Any]) -> str:
    count = derived["mpans"]
    source = "the actual reading of 1 MPAN" if count == 1 else f"the mean of {count:,} MPANs' actual readings"
    pool = "pooled over all GSP Groups and both domestic flags" if derived["pooled"] else "in its own category"
    return f"no shape was sent, so it was derived: {source}, {pool}"


def _origin(reading: dict[str, Any]) -> str:
    place = f"line {reading['line']}" if "line" in reading else f"message {reading['message']}"
    return f"{place} of {reading['file']}, sent {reading['sent']}"
