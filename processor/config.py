"""config.toml: its keys, their defaults, and the checks on them."""

import re
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct, field

from flows.documents.context import Context, Limits
from flows.documents.header_checks import HeaderChecks
from flows.documents.import_options import ImportOptions
from flows.documents.permit import Permit
from flows.errors import one_of
from flows.periods import PeriodLengths, starts_in_gmt
from flows.vocabulary import ECS_CODES, HEADER_CODES
from processor.errors import Failure

TEMPLATE = Path(__file__).with_name("config.toml")
VERSION = 1
Seconds = Annotated[float, Meta(ge=0, le=10_000_000)]
WorkingDays = Annotated[int, Meta(ge=0, le=2000)]
Positive = Annotated[float, Meta(gt=0, le=10_000_000)]


class Section(Struct, forbid_unknown_fields=True, frozen=True):
    pass


class Identity(Section, frozen=True):
    mpid: Annotated[str, Meta(pattern=r"^[A-Z]{4}\Z")] = "MDSA"
    dip_id: Annotated[str, Meta(pattern=r"^[0-9A-Fa-f]{10}\Z")] = "0000000001"
    production: bool = False


class Paths(Section, frozen=True):
    inbox: str = "inbox"
    outbox: str = "outbox"
    archive: str = "archive"
    quarantine: str = "quarantine"
    data: str = "data"


class PeriodLength(Section, frozen=True):
    start: date = field(name="from")
    minutes: int

    def __post_init__(self) -> None:
        if self.minutes < 1 or 60 % self.minutes:
            raise ValueError(f"minutes = {self.minutes} does not divide 60")
        if not starts_in_gmt(self.start):
            raise ValueError(f"from = {self.start} is in British Summer Time; the length can change only in GMT")


class Settlement(Section, frozen=True):
    missing_load_shape: Literal["fail", "zero", "derive"] = "fail"
    fewest_shape_mpans: Annotated[int, Meta(ge=1, le=100_000_000)] = 50
    period_lengths: tuple[PeriodLength, ...] = ()

    def __post_init__(self) -> None:
        if len({change.start for change in self.period_lengths}) < len(self.period_lengths):
            raise ValueError("period_lengths has two lengths from one date")

    @property
    def lengths(self) -> PeriodLengths:
        return PeriodLengths(tuple((change.start, change.minutes) for change in self.period_lengths))


class Validation(Section, frozen=True):
    max_kwh: Decimal = Decimal(250_000)
    disabled: tuple[str, ...] = ()
    roles: dict[str, tuple[str, ...]] = {}

    def __post_init__(self) -> None:
        if not (self.max_kwh.is_finite() and 0 < self.max_kwh <= 10**9):
            raise ValueError(f"max_kwh = {self.max_kwh} is not above 0 and at most 1000000000")
        for code in set(self.disabled) - {*ECS_CODES, *HEADER_CODES}:
            checks = one_of(["a check from ECS1001 to ECS1016", *HEADER_CODES])
            raise ValueError(f"disabled has {code!r}, which is not {checks}")
        for kind in self.roles:
            from flows.intake.kinds import message_kinds  # It is slow to import, and most sites name no roles.

            if kind not in message_kinds():
                raise ValueError(f"roles has {kind!r}, which is not {one_of(sorted(message_kinds()))}")


class Outbox(Section, frozen=True):
    format: Literal["json", "xml"] = "json"
    part_megabytes: Positive = 100.0
    compress: bool = False


class Inbox(Section, frozen=True):
    done_markers: bool | tuple[str, ...] = False
    poll: bool = False

    def needs_marker(self, sender: str) -> bool:
        return self.done_markers if isinstance(self.done_markers, bool) else sender in self.done_markers


class Offsets(Section, frozen=True):
    """Working days from a Settlement Day to each of its runs."""

    start: date = field(name="from")
    II: WorkingDays = 4
    SF: WorkingDays = 15
    R1: WorkingDays = 34
    R2: WorkingDays = 79
    R3: WorkingDays = 149
    RF: WorkingDays = 287

    def __post_init__(self) -> None:
        days = list(self.by_run_type.values())
        if days != sorted(days):
            raise ValueError("each run must come no earlier than the one before it, from II to RF")

    @property
    def by_run_type(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in self.__struct_fields__[1:]}


class Calendar(Section, frozen=True):
    offsets: tuple[Offsets, ...] = ()

    def offsets_on(self, day: date) -> Offsets:
        begun = (offsets for offsets in self.offsets if offsets.start <= day)
        return max(begun, key=lambda offsets: offsets.start, default=Offsets(date.min))


class Target(Section, frozen=True):
    """A recipient's SFTP server."""

    host: str
    user: str
    key_file: str
    known_hosts: str
    port: Annotated[int, Meta(ge=1, le=65535)] = 22
    folder: str = "."
    timeout_seconds: Positive = 30.0
    longest_wait_seconds: Positive = 900.0


class Daemon(Section, frozen=True):
    settle_seconds: Seconds = 2.0
    stalled_seconds: Seconds = 600.0
    quiet_seconds: Seconds = 10.0
    scan_seconds: Positive = 5.0
    backlog_seconds: Seconds = 1800.0
    annual_consumption_day: Annotated[int, Meta(ge=0, le=28)] = 0
    ready_seconds: Seconds = 600.0


class Console(Section, frozen=True):
    password: str = ""
    hosts: tuple[str, ...] = ()


class Machine(Section, frozen=True):
    workers: Annotated[int, Meta(ge=0, le=1024)] = 0
    lock_seconds: Seconds = 600.0


class Settings(Section, frozen=True):
    """The sections that can change a result. They are kept with the archive and with each run."""

    site: Identity = Identity()
    settlement: Settlement = Settlement()
    validation: Validation = Validation()
    outbox: Outbox = Outbox()
    limits: Limits = Limits()
    senders: dict[str, Permit] = {}

    def __post_init__(self) -> None:
        for name, permit in self.senders.items():
            from flows.intake.kinds import kinds  # It is slow to import, and most sites bind no folder.

            for kind in set(permit.kinds) - kinds():
                raise ValueError(f"senders.{name}.kinds has {kind!r}, which is not {one_of(sorted(kinds()))}")

    def context(self, sender: str = "") -> Context:
        checks = HeaderChecks(self.site.production, self.validation.disabled, self.validation.roles)
        return Context(self.settlement.lengths, self.limits, self.senders.get(sender), header_checks=checks)


class Config(Settings, frozen=True):
    version: Annotated[int, Meta(ge=1)] = VERSION
    paths: Paths = Paths()
    inbox: Inbox = Inbox()
    imports: dict[Annotated[str, Meta(pattern=r"^[^/]+\Z")], ImportOptions] = {}
    """By folder of the inbox. They are journalled with each file, and so are not among the `Settings`."""
    calendar: Calendar = Calendar()
    recipients: dict[str, Target] = {}
    daemon: Daemon = Daemon()
    console: Console = Console()
    machine: Machine = Machine()

    @property
    def settings(self) -> Settings:
        return Settings(*(getattr(self, name) for name in Settings.__struct_fields__))


def load(path: Path) -> Config:
    try:
        written = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except FileNotFoundError:
        raise Failure(f"there is no {path}: make a site with `mds init DIR`, or name one with --config") from None
    except ValueError as error:
        raise Failure(f"{path} is not valid TOML: {error}") from None
    version = written.get("version")
    if isinstance(version, int) and version > VERSION:
        raise Failure(f"{path} has version = {version}, which is from a newer mds: upgrade mds")
    try:
        return msgspec.convert(written, Config)
    except msgspec.ValidationError as error:
        raise Failure(f"{path}: {_explain(str(error), written)}") from None


def as_toml(settings: Settings) -> bytes:
    """A config.toml that has these settings, and the defaults for all else."""
    if settings == Settings():
        return TEMPLATE.read_bytes()
    return f"version = {VERSION}\n\n".encode() + msgspec.toml.encode(settings)


def _explain(error: str, written: dict[str, Any]) -> str:
    """msgspec's error, in terms of the key and the value as they are written in the file."""
    cause, _, path = error.partition(" - at `$.")
    key = path.removesuffix("`").replace("[...]", ".<name>")
    if not key and "unknown field" not in cause:
        return cause
    unknown = re.fullmatch("Object contains unknown field `(.*)`", cause)
    if unknown:
        return f"unknown key {key + '.' if key else ''}{unknown[1]}"
    value: Any = written
    try:
        for step in re.findall(r"[\w-]+", key):
            value = value[int(step) if step.isdigit() else step]
    except (LookupError, TypeError):
        value = {}
    cause = cause[0].lower() + cause[1:].replace("`", "")
    return f"{key}: {cause}" if isinstance(value, dict) else f"{key} = {value!r} is a bad value: {cause}"
