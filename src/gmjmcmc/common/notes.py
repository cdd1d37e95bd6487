"""What was understood, dropped and repaired on the way from a file to a data set."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gmjmcmc.common.wording import listed


@dataclass(frozen=True)
class Note:
    """A statement, and the names that it is about."""

    text: str
    names: Sequence[str]
    is_warning: bool

    def sentence(self, most: int | None = 8) -> str:
        """Write the note as one sentence, which lists about ``most`` of its names."""
        return f"{self.text}: {listed(self.names, most)}" if self.names else self.text


@dataclass
class Notes:
    """The notes and warnings so far. A repeat, or one about an empty list of names, is not kept."""

    entries: list[Note] = field(default_factory=list)

    def tell(self, text: str, names: Sequence[str] | None = None) -> None:
        """Record how something was understood."""
        self._add(text, names, False)

    def warn(self, text: str, names: Sequence[str] | None = None) -> None:
        """Record something that the user should check."""
        self._add(text, names, True)

    def _add(self, text: str, names: Sequence[str] | None, is_warning: bool) -> None:
        note = Note(text, list(names or ()), is_warning)
        if (names is None or names) and note not in self.entries:
            self.entries.append(note)

    def sentences(self, *, warnings: bool, most: int | None = 8) -> list[str]:
        """List the warnings as sentences, or else the notes that are no warnings."""
        return [note.sentence(most) for note in self.entries if note.is_warning == warnings]
