"""The base of every message."""

from collections.abc import Iterator, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    Self,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import BaseModel, ConfigDict

HOUR = 3_600_000  # simulated time is in whole milliseconds
MINUTE = 60_000
DAY_HOURS = 24
AnyMessage = TypeVar("AnyMessage", bound="Message")
Model = TypeVar("Model", bound=BaseModel)


class Message(BaseModel):
    """Frozen data. It names no sender: the runtime stamps that on the envelope."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    reveals: ClassVar[tuple[str, ...]] = ()  # the kinds of its sender's private data that it holds

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Self:
        """Build and validate one, without the constructor's detour."""
        message: Self = cls.__pydantic_validator__.validate_python(fields)
        return message

    @classmethod
    def many(cls, fields: Sequence[dict[str, Any]]) -> list[Self]:
        return list(map(cls.__pydantic_validator__.validate_python, fields))

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.__pydantic_private__:
            return super().__reduce_ex__(protocol)
        return rebuilt, (type(self), self.__dict__)  # half the cost of pydantic's own pickling

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if isinstance(cls.reveals, str):
            raise TypeError(f"{cls.__name__}.reveals must be a tuple, as in ({cls.reveals!r},)")
        # Agents on one host share the object, so a list in it would be a hidden channel.
        for name, field in cls.model_fields.items():
            if not _is_immutable(field.annotation):
                raise TypeError(
                    f"{cls.__name__}.{name} could be changed after it is sent: "
                    "use numbers, strings, tuples or other messages"
                )


_SET_VALUES, _SET_GIVEN, _SET_EXTRA, _SET_PRIVATE = (
    vars(BaseModel)[slot].__set__
    for slot in (
        "__dict__",
        "__pydantic_fields_set__",
        "__pydantic_extra__",
        "__pydantic_private__",
    )
)


def rebuilt(cls: type[Model], values: dict[str, Any], given: set[str] | None = None) -> Model:
    """A message, or another frozen model, from values that need no validation."""
    message = object.__new__(cls)
    _SET_VALUES(message, values)
    _SET_GIVEN(message, given or _names(cls))
    _SET_EXTRA(message, None)
    _SET_PRIVATE(message, None)
    return message


class Alike(Sequence[AnyMessage]):
    """Messages that differ in one field, whose values have been validated.

    Each is built when it is read, so that a large market's messages need not all exist at once.
    """

    def __init__(
        self, kind: type[AnyMessage], shared: dict[str, Any], field: str, values: Sequence[Any]
    ) -> None:
        self.kind, self._shared, self._field, self._values = kind, shared, field, values
        self._names = _names(kind)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, place: Any) -> Any:
        if type(place) is slice:
            return Alike(self.kind, self._shared, self._field, self._values[place])
        return rebuilt(self.kind, {**self._shared, self._field: self._values[place]}, self._names)

    def __iter__(self) -> Iterator[AnyMessage]:
        return map(self.__getitem__, range(len(self._values)))


@cache
def _names(cls: Any) -> set[str]:
    return set(cls.model_fields)


def _is_immutable(annotation: Any) -> bool:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal or annotation in (str, bytes, int, float, bool, NoneType, Ellipsis):
        return True
    if origin is Annotated:
        return _is_immutable(arguments[0])
    if origin in (tuple, Union, UnionType):
        return all(map(_is_immutable, arguments))
    if hasattr(annotation, "_fields"):  # a named tuple
        return all(map(_is_immutable, get_type_hints(annotation).values()))
    return isinstance(annotation, type) and issubclass(annotation, Message)
