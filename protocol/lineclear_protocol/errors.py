"""What can go wrong, sorted by whose fault it is."""

from collections.abc import Iterable

from lineclear_protocol.phrase import Phrase


class InputError(Exception):
    """A file, setting or argument cannot be used. The text names the cause and what to do."""


class Refusal(Exception):
    """A rule forbids this station's own act. Only `protocol` and `rules` raise it."""

    def __init__(self, code: str, rule: str, phrase: Phrase) -> None:
        super().__init__(f"{phrase} [{rule}]" if rule else str(phrase))
        self.code = code
        self.rule = rule
        self.phrase = phrase


def raise_first(objections: Iterable[Refusal]) -> None:
    for refusal in objections:
        raise refusal


class Denied(Refusal):
    """The station does not do it, for a cause that is no rule of working: a wrong passphrase, say."""

    def __init__(self, code: str, phrase: Phrase) -> None:
        super().__init__(code, "", phrase)


class Rejection(Exception):
    """The neighbour's message is authentic but unlawful. It is recorded and closes the line."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class NotAuthentic(Exception):
    """Bytes that are not a whole, authentic message for this station. They change nothing (GR 14.20)."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
