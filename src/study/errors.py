"""What the study raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class StudyError(Exception):
    """A fault that an author or a reviewer can mend. The message says where and how."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a word that may be mistyped."""
    close = get_close_matches(word, list(known), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""
