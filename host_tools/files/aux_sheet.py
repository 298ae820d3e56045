"""Temperatures that a tester keeps on a sheet of their own, joined to its records."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

from host_tools.files.body import Body
from host_tools.files.columns import Heading, stems_for
from host_tools.files.header import candidate_headers
from host_tools.files.sheets import Sheet

_TITLE_LINES = 20
_MOST_COLUMNS = 8


class AuxSheets:
    """Sheets with one header. A record's field at `key_at` finds its row among them."""

    def __init__(self, bodies: list[Body], key_at: int, aux_key_at: int) -> None:
        self._bodies = bodies
        self._key_at, self._aux_key_at = key_at, aux_key_at
        headings = bodies[0].headings
        self._positions = [n for n, h in enumerate(headings) if h.looks_like_temperature]
        del self._positions[_MOST_COLUMNS:]
        self.headings = [headings[position] for position in self._positions]
        self.sheets = [body.sheet for body in bodies]

    def fields_for(self, record: list[str]) -> list[str]:
        return self._by_key.get(record[self._key_at].strip()) or [""] * len(self._positions)

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        return {
            fields[self._aux_key_at].strip(): [fields[position] for position in self._positions]
            for body in self._bodies
            for _, fields in body.rows()
        }


def find_aux_sheets(sheets: Sequence[Sheet], headings: Sequence[Heading]) -> AuxSheets | None:
    """Those with a temperature, and the record's number or else its time as `headings` have it."""
    bodies: list[Body] = []
    keys = None
    for sheet in sheets:
        for header in islice(candidate_headers(sheet), _TITLE_LINES):
            if bodies and header.fields == bodies[0].header.fields:
                bodies.append(Body(sheet, header))
                break
            has_temperature = any(h.rank_as("temperature_c") is not None for h in header.headings)
            if not bodies and has_temperature and (keys := _keys(headings, header.headings)):
                bodies.append(Body(sheet, header))
                break
    return AuxSheets(bodies, *keys) if keys else None


def _keys(ours: Sequence[Heading], theirs: Sequence[Heading]) -> tuple[int, int] | None:
    for stems in (stems_for("record"), ("testtime", "totaltime"), stems_for("date")):
        here, there = ([n for n, h in enumerate(hs) if h.stem in stems] for hs in (ours, theirs))
        if here and there:
            return here[0], there[0]
    return None
