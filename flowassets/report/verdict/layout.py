"""A verdict as plain text."""

import textwrap
from collections.abc import Mapping, Sequence


class Layout:
    """Parts with an empty line between them. An empty part is left out."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._parts: list[str] = []

    def __str__(self) -> str:
        return "\n\n".join(filter(None, self._parts))

    def verbatim(self, text: str) -> None:
        self._parts.append(text)

    def paragraph(self, *texts: str) -> None:
        """Each text starts a line."""
        self.verbatim("\n".join(map(self._wrapped, texts)))

    def figures(self, values: Mapping[str, str]) -> None:
        self.verbatim("\n".join(f"  {label:<16}{value}" for label, value in values.items()))

    def items(self, title: str, entries: Sequence[tuple[str, str]]) -> None:
        """A list of texts, each with its remedy, if any, below it."""
        lines = [title] if entries else []
        for text, remedy in entries:
            lines.append(self._wrapped(text, "  - "))
            if remedy:
                lines.append(self._wrapped(f"Remedy: {remedy}", "    "))
        self.verbatim("\n".join(lines))

    def _wrapped(self, text: str, bullet: str = "") -> str:
        indent = " " * len(bullet)
        return textwrap.fill(
            text, self.width, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
        )
