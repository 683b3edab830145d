"""A table and the way that it is about to be read, as the `guard` examines them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..request import Request
from ..table import Table


class Doubt(NamedTuple):
    is_strong: bool
    message: str


class Case:
    """Each subclass asks one question."""

    def __init__(self, table: Table, roles: Mapping[str, int], request: Request) -> None:
        self.table, self.roles, self.request = table, roles, request
        self.names, self.others = table.names, table.others(roles.values())
        self.group = roles.get("group")

    def name_of(self, *roles: str) -> dict[str, str]:
        return {role: self.names[self.roles[role]] for role in roles if role in self.roles}

    def doubts(self) -> Iterator[Doubt]:
        raise NotImplementedError
