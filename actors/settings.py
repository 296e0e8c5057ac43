"""The base of all settings, and the kinds of value that they hold.

A field's type, default and description are written once, and serve both validation and
the scenario reference.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SkipValidation,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from actors.clock import Clock

_DERIVED = "derived"


class Settings(BaseModel):
    """Frozen and strict about keys, so that a mistyped one is never ignored."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _knows_every_key(cls, given: Any) -> Any:
        if isinstance(given, dict):
            fields, seen = _keys(cls), dict[int, str]()
            for key, value in given.items():
                if key not in fields:
                    mend = (
                        suggest(str(key), fields)
                        if fields
                        else "This kind has no settings. Remove it, or choose another kind."
                    )
                    raise SettingError(f"there is no such setting. {mend}", key)
                if (other := seen.setdefault(id(fields[key]), key)) != key:
                    raise SettingError(
                        f"this is another name for `{other}`, which is also given. Remove one of "
                        "the two",
                        key,
                    )
                if isinstance(value, bool) and fields[key].annotation in (int, float):
                    raise SettingError(f"must be a number. It is {quoted(value)}", key)
        return given


def derived(default: Any) -> Any:
    """A field that a validator fills in from the rest of the scenario, and that no user gives."""
    return Field(default, exclude=True, repr=False, validate_default=True, title=_DERIVED)


def is_derived(field: FieldInfo) -> bool:
    return field.title == _DERIVED


def keys_of(model: type[Settings]) -> list[str]:
    """Every name that a scenario may give to one of its fields."""
    return list(_keys(model))


@cache
def _keys(model: type[Settings]) -> dict[str, FieldInfo]:
    """Each field, by every name that a scenario may give it."""
    return {
        str(key): field
        for name, field in model.model_fields.items()
        if not is_derived(field)
        for key in (
            field.validation_alias.choices
            if isinstance(field.validation_alias, AliasChoices)
            else [field.alias or name]
        )
    }


class SettingError(ValueError):
    """A value that does not fit with the others. `path` leads to it from what is checked."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


@contextmanager
def under(key: str | int) -> Iterator[None]:
    """Whatever fault is found inside belongs to the setting below this key."""
    try:
        yield
    except SettingError as error:
        raise SettingError(str(error), key, *error.path) from None
    except ValidationError as error:
        found: list[Any] = [one | {"loc": (key, *one["loc"])} for one in error.errors()]
        raise ValidationError.from_exception_data(error.title, found) from None


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that names what the user probably meant."""
    choices = list(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(wrong.lower(), by_lower, n=2, cutoff=0.7)
    if close and len(choices) > 4:
        return f"Did you mean {' or '.join(repr(by_lower[name]) for name in close)}?"
    more = f" and {len(choices) - 12} more" if len(choices) > 12 else ""
    return (
        f"Use one of: {', '.join(choices[:12])}{more}."
        if choices
        else "There is nothing to choose from."
    )


def quoted(value: Any) -> str:
    """A value that the user gave, as a message shows it."""
    return "empty" if value is None or str(value) in ("", "[]") else f"'{str(value)[:60]}'"


def is_name(name: str) -> bool:
    return bool(name.strip()) and name.isprintable()


def _printable(name: str) -> str:
    if not is_name(name):
        raise ValueError(f"{name!r} is not a valid name. Use visible characters on one line")
    return name


Name = Annotated[str, AfterValidator(_printable)]
PowerUnit = Literal["W", "Wh", "kW", "kWh", "MW", "MWh", "GW", "GWh"]
Unit = Literal[PowerUnit, "%", "/MWh", "/kWh", "ct/kWh"]
Measure = Literal["power", "price", "share"]  # which units a column's header can name
DateOrder = Literal["day-first", "month-first", "year-first"]


class Clocked(Settings):
    """Settings that know the length of a period."""

    run_clock: SkipValidation[Clock] = derived(Clock())

    @field_validator("run_clock")
    @classmethod
    def _from_the_scenario(cls, default: Clock, info: ValidationInfo) -> Clock:
        return files_of(info).clock if info.context else default


class Rounds(Settings):
    start: int = Field(0, ge=0)
    """The first round of the range, counted from 0."""
    end: int | None = None
    """The first round after the range. By default the range never ends."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise SettingError(f"must be later than `start`, which is {self.start}", "end")
        return self

    def covers(self, round: int) -> bool:
        return self.start <= round and (self.end is None or round < self.end)


def is_unset(value: object) -> bool:
    return value is None


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(
            f"'{name}' is not a known time zone. Use a name such as Europe/Berlin"
        ) from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


class TableFile(Settings):
    """A table, and how to read it where the file alone does not say."""

    file: str
    """The path of a CSV, TSV, xlsx or Parquet file, relative to the scenario file."""
    sheet: str | None = Field(None, exclude_if=is_unset)
    """The name of the sheet in an xlsx workbook. By default, the only sheet that has the column."""
    decimal: Literal[".", ","] | None = Field(None, exclude_if=is_unset)
    """The decimal mark. Set it if a number such as `1,250` could be read in two ways."""
    encoding: str | None = Field(None, exclude_if=is_unset)
    """The encoding of a text file that is not Unicode, such as `cp1250`. By default
    Windows-1252."""
    where: dict[str, Annotated[tuple[str, ...], BeforeValidator(_listed)]] | None = Field(
        None, exclude_if=is_unset
    )
    """Read only the rows with these values, as in `{zone: DE}` or `{zone: [DE, AT]}`."""
    unless: dict[str, Annotated[tuple[str, ...], BeforeValidator(_listed)]] | None = Field(
        None, exclude_if=is_unset
    )
    """Leave out the rows with any of these values."""


class RowsFile(TableFile):
    """A table with a row for each agent, line or other item."""

    columns: dict[str, str] | None = Field(None, exclude_if=is_unset)
    """The header of the column that holds each setting, as in
    `{id: Block name, capacity: Net output (MW)}`."""


class TimedFile(TableFile):
    """A table whose rows follow one another in time."""

    time_column: str | None = Field(None, exclude_if=is_unset)
    """The header of the column of times. By default bidwire finds that column. With `none`, times
    are ignored and each row is one period."""
    date_order: DateOrder | None = Field(None, exclude_if=is_unset)
    """How to read a date such as 01/02/2026."""
    time_zone: Zone | None = Field(None, exclude_if=is_unset)
    """The time zone of the table's times, such as `Australia/Sydney`. By default, the scenario's
    time zone."""
    time_marks: Literal["start", "end"] | None = Field(None, exclude_if=is_unset)
    """Whether a row's time is the start or the end of its interval. By default bidwire infers this
    from the table."""
    minutes: int | None = Field(None, ge=1, le=10**6, exclude_if=is_unset)
    """How many minutes each row lasts, in a table without times. By default, one period."""
    fill: Literal["previous", "linear", "zero"] | None = Field(None, exclude_if=is_unset)
    """How to fill a missing value or row. `previous` repeats the value before it, `linear`
    interpolates, and `zero` uses 0. By default, a gap is an error."""


class Column(TimedFile):
    """A table's column, which gives a value for each period of the run."""

    column: str
    """The column's header. By default, the agent's id."""
    default: float | None = Field(None, exclude_if=is_unset)
    """The value to use if the table has no such column, for example for a plant that has no column
    of its own."""
    repeat: bool = False
    """Start again at the first row after the last row. Without this, a table with too few rows is
    an error."""
    unit: Unit | None = Field(None, exclude_if=is_unset)
    """The unit of the column's values. By default, the unit in its header, or else the unit of the
    setting."""
    scale: float = Field(1.0, gt=0, exclude_if=lambda scale: scale == 1)
    """Multiply each value by this factor. For example, 0.4 takes 40% of a load."""


class Profile(Column):
    """A column that has been read, so that an agent needs no file."""

    values: SkipValidation[Sequence[float]] = Field(exclude=True, repr=False)
    follows_run: bool = Field(True, exclude=True, repr=False)  # unlike a year that is looked ahead
    is_cycle: bool = Field(False, exclude=True, repr=False)  # of the scenario's `repeat`


class OrderTable(TimedFile):
    """A table with a row for each order, or for each period of a block."""

    repeat: bool = False
    """Start again at the first period after the last."""


class OrderRows(OrderTable):
    """Its rows for one node, in order of `period`. `span` is how many periods it covers."""

    values: SkipValidation[Mapping[str, Any]] = Field(exclude=True, repr=False)  # by column
    span: int = Field(exclude=True, repr=False)


class Columns(TableFile):
    """Some of a table's columns, read whole."""

    values: dict[str, tuple[float, ...]] = Field(exclude=True, repr=False)


Check = Callable[[Any], float]  # turns a cell into a number, or raises a ValidationError


class Wanted(NamedTuple):
    """What a setting asks of a column."""

    check: Check
    measure: Measure | None = None
    hours: int | None = None  # one value for each of these, whatever the run's periods
    is_whole: bool = False  # read the rows beyond the run too


class Files(Protocol):
    """The validation context: it knows the scenario, and reads the tables that it refers to."""

    agent_classes: dict[str, Any]  # by id
    clock: Clock
    fuels: Mapping[str, Any]
    has_technologies: bool
    is_stored: bool  # whether the scenario comes from a result folder
    periods: int  # of the whole run

    def series(self, given: Any, wanted: Wanted, owner: str | None, name: str) -> "Series": ...

    def columns(self, table: TableFile, headers: Sequence[str], check: Check) -> Columns: ...

    def rows(self, reference: Any, wanted: str, model: type[Settings]) -> Sequence[Any]: ...

    def orders(self, table: OrderTable, node: str, has_blocks: bool) -> OrderRows: ...

    def learned(self, file: str) -> tuple[dict[str, Any], str]: ...

    def plugin(self, kind: str) -> tuple[type, str] | None: ...


def series(
    measure: Measure | None = None,
    hours: int | None = None,
    whole_with: str = "",
    is_whole: bool = False,
    **limits: Any,
) -> WrapValidator:
    """Marks a field as a number, a list or a column, each value within pydantic's `limits`.

    A column must cover the run, or else `hours`. With `is_whole`, or if the setting `whole_with` is
    given, the rows beyond them are read too.
    """
    check = _number(limits)

    def read(value: Any, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> float | Profile:
        if isinstance(value, bool):
            raise _not_a_series(value)
        if not isinstance(value, dict | list | tuple):
            try:
                return check(value)
            except ValidationError as error:
                if error.errors()[0]["type"] in ("float_parsing", "float_type"):
                    raise _not_a_series(value) from None
                raise
        wanted = Wanted(check, measure, hours, is_whole or info.data.get(whole_with) is not None)
        return files_of(info).series(value, wanted, info.data.get("id"), str(info.field_name))

    return WrapValidator(read)


def _not_a_series(value: Any) -> ValueError:
    column = "`{file: load.csv, column: mw}`"
    return ValueError(f"must be a number, or a column such as {column}. It is {quoted(value)}")


def read_columns(
    given: Any, headers: Sequence[str], info: ValidationInfo, **limits: Any
) -> Columns:
    """The named columns of the table that `{file: ...}` refers to."""
    if not isinstance(given, dict):
        raise SettingError("must name a table, as in `{file: table.csv}`")
    return files_of(info).columns(TableFile.model_validate(given), headers, _number(limits))


def _number(limits: dict[str, Any]) -> Check:
    return TypeAdapter(Annotated[float, Field(allow_inf_nan=False, **limits)]).validate_python


def rows_or_file(header: str, model: type[Settings]) -> BeforeValidator:
    """Marks a list of `model`s that may also be {file: ...}, a table that has this `header`."""

    def read(value: Any, info: ValidationInfo) -> Any:
        return files_of(info).rows(value, header, model) if isinstance(value, dict) else value

    return BeforeValidator(read)


def files_of(info: ValidationInfo) -> Files:
    files: Files | None = info.context
    if files is None:
        raise ValueError("only a scenario can refer to a file")
    return files


Series = float | Profile


Price = Annotated[Series, series("price")]
PriceSeries = Price  # as users know it, beside the message `Prices`
Cost = Annotated[Series, series("price", ge=0)]
Share = Annotated[Series, series("share", ge=0, le=1)]
Power = Annotated[Series, series("power", ge=0, le=1e9)]


def values_of(values: Series) -> Sequence[float]:
    """Every value that a series takes."""
    return (values,) if isinstance(values, (float, int)) else values.values


def value_at(values: Series, period: int) -> float:
    """A series' value in a period, counted from the start of the run."""
    if isinstance(values, (float, int)):
        return values
    return values.values[period % len(values.values)]


def mean_over(values: Series, periods: range) -> float:
    if isinstance(values, (float, int)):
        return values
    return math.fsum(value_at(values, period) for period in periods) / len(periods)


def most_of(values: Series, periods: range) -> float:
    """Its highest value in those periods, or in all if it starts again within them."""
    cycle = values_of(values)
    first = periods.start % len(cycle)
    return max(cycle[first : first + len(periods)] if first + len(periods) <= len(cycle) else cycle)


def looking_ahead(values: Series, periods: range, a_round: int) -> list[float]:
    """Its values in periods that may lie beyond the run. There, its last round repeats."""
    if isinstance(values, (float, int)) or values.repeat or values.is_cycle:
        return [value_at(values, period) for period in periods]
    end = len(values.values)
    return [values.values[t if t < end else end - a_round + (t - end) % a_round] for t in periods]


def cycles(*series: Series | None) -> list[Sequence[float]]:
    """The values of those that vary."""
    return [own.values for own in series if not isinstance(own, (float, int, NoneType))]
