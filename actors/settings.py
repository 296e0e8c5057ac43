"""The base of all settings, and the kinds of value that they hold.

A field's type, default and description are written once, and serve both validation and
the scenario reference.
"""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Protocol, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic.fields import FieldInfo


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
                        else "This kind has none: remove it, or choose another kind."
                    )
                    raise SettingError(f"there is no such setting. {mend}", key)
                if (other := seen.setdefault(id(fields[key]), key)) != key:
                    raise SettingError(f"this is another name for `{other}`. Keep one", key)
                if isinstance(value, bool) and fields[key].annotation in (int, float):
                    raise SettingError(f"give a number, not {value}", key)
        return given


def _keys(model: type[Settings]) -> dict[str, FieldInfo]:
    """Each field, by every name that a scenario may give it."""
    return {
        str(key): field
        for name, field in model.model_fields.items()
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


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that names what the user probably meant."""
    choices = list(choices)
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(wrong.lower(), by_lower, n=2, cutoff=0.7)
    if close and len(choices) > 4:
        return f"Did you mean {' or '.join(repr(by_lower[name]) for name in close)}?"
    more = f" and {len(choices) - 12} more" if len(choices) > 12 else ""
    return f"Use one of: {', '.join(choices[:12])}{more}." if choices else "There is none."


def is_name(name: str) -> bool:
    return bool(name.strip()) and name.isprintable()


def _printable(name: str) -> str:
    if not is_name(name):
        raise ValueError(f"{name!r} is no name: use visible characters on one line")
    return name


Name = Annotated[str, AfterValidator(_printable)]
PowerUnit = Literal["W", "Wh", "kW", "kWh", "MW", "MWh"]
DateOrder = Literal["day-first", "month-first", "year-first"]


class Rounds(Settings):
    start: int = Field(0, ge=0)
    """The first round of it."""
    end: int | None = None
    """The first round after it. By default it never ends."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise SettingError(f"make it later than the start, {self.start}", "end")
        return self

    def covers(self, round: int) -> bool:
        return self.start <= round and (self.end is None or round < self.end)


def is_unset(value: object) -> bool:
    return value is None


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(f"'{name}' is no time zone. Name one such as Europe/Berlin") from None
    return name


class TableFile(Settings):
    """A table, and how to read it where the file alone does not say."""

    file: str
    """A CSV, TSV, xlsx or Parquet file, relative to the scenario file."""
    sheet: str | None = Field(None, exclude_if=is_unset)
    """A workbook's sheet. By default, the only one that has the column."""
    decimal: Literal[".", ","] | None = Field(None, exclude_if=is_unset)
    """The decimal mark, for numbers such as `1,250`."""
    encoding: str | None = Field(None, exclude_if=is_unset)
    """The code page of text that is not Unicode, such as `cp1250`. By default Windows-1252."""


class TimedFile(TableFile):
    """A table whose rows follow one another in time."""

    time_column: str | None = Field(None, exclude_if=is_unset)
    """The header of the times. By default they are found. With `none`, each row is an hour."""
    date_order: DateOrder | None = Field(None, exclude_if=is_unset)
    """How to read a date such as 01/02/2026."""
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = Field(None, exclude_if=is_unset)
    """Whose clock the days follow, such as `Australia/Sydney`. Offsets are converted to it."""


class Column(TimedFile):
    """A table's column, which gives a value for each hour of the run."""

    column: str
    """The column's header."""
    repeat: bool = False
    """Start again at the first row after the last. Otherwise too few rows are an error."""
    unit: PowerUnit = Field("MW", exclude_if=lambda unit: unit == "MW")
    """The unit of a column of load. Within an hour, energy is summed and the rest averaged."""
    scale: float = Field(1.0, gt=0, exclude_if=lambda scale: scale == 1)
    """Multiply each value by this, such as 0.4 for that share of a load."""

    @property
    def is_energy(self) -> bool:
        return self.unit.endswith("h")

    @property
    def factor(self) -> float:
        return self.scale * {"W": 1e-6, "k": 1e-3, "M": 1.0}[self.unit[0]]


class Profile(Column):
    """A column that has been read, so that an agent needs no file."""

    values: tuple[float, ...] = Field(exclude=True, repr=False)
    follows_run: bool = Field(True, exclude=True, repr=False)  # unlike a year that is looked ahead


class Columns(TableFile):
    """Some of a table's columns, read whole."""

    values: dict[str, tuple[float, ...]] = Field(exclude=True, repr=False)


Check = Callable[[Any], float]  # turns a cell into a number, or raises a ValidationError


class Files(Protocol):
    """The validation context: it reads the tables that settings refer to."""

    agent_classes: dict[str, Any]  # by id

    def profile(self, column: Column, check: Check, hours: int | None, whole: bool) -> Profile: ...

    def columns(self, table: TableFile, headers: Sequence[str], check: Check) -> Columns: ...

    def rows(self, reference: Any, wanted: str) -> Sequence[Any]: ...

    def learned(self, file: str) -> tuple[dict[str, Any], str]: ...

    def plugin(self, kind: str) -> tuple[type, str] | None: ...


def series(hours: int | None = None, whole_with: str = "", **limits: Any) -> WrapValidator:
    """Marks a field as a number or a column, each value within pydantic's `limits`.

    A column must cover `hours`, which by default are those of the run. If the setting
    `whole_with` is given, the rows beyond them are read too.
    """
    check = _number(limits)

    def read(value: Any, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> float | Profile:
        if isinstance(value, dict):
            whole = info.data.get(whole_with) is not None
            return files_of(info).profile(Column.model_validate(value), check, hours, whole)
        return check(value)

    return WrapValidator(read)


def read_columns(
    given: Any, headers: Sequence[str], info: ValidationInfo, **limits: Any
) -> Columns:
    """The named columns of the table that `{file: ...}` refers to."""
    if not isinstance(given, dict):
        raise SettingError("name a table, as in {file: table.csv}")
    return files_of(info).columns(TableFile.model_validate(given), headers, _number(limits))


def _number(limits: dict[str, Any]) -> Check:
    return TypeAdapter(Annotated[float, Field(allow_inf_nan=False, **limits)]).validate_python


def rows_or_file(header: str) -> BeforeValidator:
    """Marks a list that may also be given as {file: ...}, a table that has this `header`."""

    def read(value: Any, info: ValidationInfo) -> Any:
        return files_of(info).rows(value, header) if isinstance(value, dict) else value

    return BeforeValidator(read)


def files_of(info: ValidationInfo) -> Files:
    files: Files | None = info.context
    if files is None:
        raise ValueError("only a scenario can refer to a file")
    return files


Series = float | Profile


def values_of(values: float | Profile) -> tuple[float, ...]:
    """Every value that a series takes."""
    return (values,) if isinstance(values, (float, int)) else values.values


def value_at(values: float | Profile, hour: int) -> float:
    """A series' value in the given hour of the run."""
    cycle = values_of(values)
    return cycle[hour % len(cycle)]
