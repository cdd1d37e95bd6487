"""Dataclass fields that describe and check themselves, so that each option is stated once."""

import dataclasses
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Self

from gmjmcmc.common.wording import suggestion
from gmjmcmc.errors import InputError

UNBOUNDED = 2**62


def flag_of(name: str) -> str:
    """Spell an option's name as its flag on the command line."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Option:
    """The description of an option: what it means and which values it takes.

    The kind tuple is a list of texts, and PurePath is one file or a tuple of several.
    """

    group: str
    help: str
    kind: type
    # The choices of a text; or the least and the greatest number, and any words in place of one.
    allowed: tuple[Any, ...]

    def checked(self, name: str, value: Any) -> Any:
        """Give a value of this option as a plain Python one, or raise an InputError."""
        if self.kind is tuple:
            is_single = isinstance(value, str | numbers.Real)
            return (str(value),) if is_single else tuple(map(str, value))
        if self.kind is PurePath:
            given = value if isinstance(value, list | tuple) and value else [value]
            paths = tuple(Option("", "", str, ()).checked(name, path) for path in given)
            return paths[0] if len(paths) == 1 else paths
        if self.kind is str:
            if not isinstance(value, str | PurePath) or (
                self.allowed and value not in self.allowed
            ):
                wanted = f"one of {', '.join(self.allowed)}" if self.allowed else "a text"
                raise InputError(f"{flag_of(name)} must be {wanted}, not {value!r:.80}.")
            return str(value)
        low, high, *words = self.allowed
        if isinstance(value, str) and value in words:
            return value
        kind = numbers.Integral if self.kind is int else numbers.Real
        if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:
            noun = "a whole number" if self.kind is int else "a number"
            span = f" of at least {low}" if high >= UNBOUNDED else f" from {low} to {high}"
            wanted = " or ".join([noun + span * (low > -UNBOUNDED), *words])
            raise InputError(f"{flag_of(name)} must be {wanted}, not {value!r}.")
        return self.kind(value)


def option(default: Any, group: str, text: str, kind: type, *allowed: Any) -> Any:
    """Make a dataclass field that carries an option's group, help text and allowed values."""
    described = Option(group, text, kind, allowed)
    return dataclasses.field(default=default, metadata={"option": described})


@dataclass(frozen=True, kw_only=True)
class Options:
    """A set of options that checks its values. One may be None only if that is its default."""

    def __post_init__(self) -> None:
        for name, described in self.described().items():
            value = getattr(self, name)
            if value is not None or getattr(type(self), name) is not None:
                object.__setattr__(self, name, described.checked(name, value))

    @classmethod
    def described(cls) -> dict[str, Option]:
        """Give each option's description, by name."""
        return {field.name: field.metadata["option"] for field in dataclasses.fields(cls)}

    @classmethod
    def picked_from(cls, values: Mapping[str, Any]) -> Self:
        """Make this set from a mapping, ignoring unknown names and values that are None."""
        return cls(**{key: values[key] for key in cls.described() if values.get(key) is not None})


def refuse_unknown(values: Mapping[str, Any], *sets: type[Options]) -> None:
    """Raise an InputError for a name that is in none of the given sets of options."""
    known = [name for options in sets for name in options.described()]
    for name in values:
        if name not in known:
            raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
