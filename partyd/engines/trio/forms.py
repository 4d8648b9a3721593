"""Secrets to and from the three forms of `protocols.trio.words`."""

from partyd.crypto.arrays import Words
from partyd.engines.secret import Form, Secret
from partyd.protocols.trio.shares import Shares, Trio


class Forms:
    def __init__(self, me: str, trio: Trio) -> None:
        is_dealer = me == trio.dealer
        self._replicated = Form("replicated", (is_dealer, me == trio.before(trio.dealer)))
        self._part = Form("part", (is_dealer,))
        self._half = Form("half", (is_dealer,))

    def replicated(self, shares: Shares, scale: int) -> Secret:
        return Secret((shares.first, shares.second), self._replicated, 8 * shares.first.itemsize, scale)

    def part(self, words: Words, bits: int, scale: int) -> Secret:
        return Secret((words,), self._part, bits, scale)

    def half(self, words: Words, scale: int) -> Secret:
        return Secret((words,), self._half, 8 * words.itemsize, scale)


def shares_of(secret: Secret) -> Shares:
    if secret.form.name != "replicated":
        raise TypeError(f"{secret!r} is not replicated")
    return Shares(*secret.shares)
