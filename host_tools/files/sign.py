"""Which way a table's current points, from its direction column, its voltage or `--positive`.

    judge = SignJudge(table)
    for block in table.blocks(["current_a", "voltage_v"], judge.texts):
        judge.add(block, block.numbers["current_a"], block.numbers["voltage_v"])
    sign = judge.decide()

`sign.apply(current_a, judge.directions(block))` then makes charging positive.
"""

from dataclasses import dataclass

import numpy as np

from host_tools.errors import InputError
from host_tools.files.directions import Directions, DirectionTally, parse_directions
from host_tools.files.fields import Floats
from host_tools.files.stream import Block, Table
from host_tools.files.voltage_response import Response, VoltageResponse


@dataclass(frozen=True)
class Sign:
    words: str  # for the line that says what was read
    reversed: bool = False
    unsigned: bool = False

    def apply(self, current_a: Floats, directions: Directions) -> Floats:
        if self.unsigned:
            is_wrong = directions > 0 if self.reversed else directions < 0
            return np.where(is_wrong, 0.0 - current_a, current_a)
        return 0.0 - current_a if self.reversed else current_a


class SignJudge:
    """Gathers evidence block by block, in flat memory. `name` may also be `power_w`."""

    def __init__(self, table: Table, name: str = "current_a") -> None:
        self._table = table
        self._name = name
        self._headings = {f"#{n + 1}": table.headings[n] for n in table.candidates("direction")}
        self.texts = list(self._headings)  # the text columns to ask `Table.blocks` for
        self._telling: dict[str, None] = {}
        self._tally = DirectionTally()
        self._response = VoltageResponse()

    def directions(self, block: Block) -> Directions:
        """For each row, 1 where the file says charge, -1 for discharge, and otherwise 0."""
        directions = np.zeros(len(block.lines), np.int8)
        for name, heading in self._headings.items():
            is_named = "direction" in self._table.options.columns
            said = parse_directions(block.texts[name], heading.stem == "oxred" or is_named)
            if said[directions == 0].any():
                self._telling[heading.text] = None
            directions = np.where(directions == 0, said, directions)
        return directions

    def add(self, block: Block, current_a: Floats, voltage_v: Floats | None = None) -> None:
        """`voltage_v` is that of a cell or of the whole pack."""
        self._tally.add(current_a, self.directions(block))
        if voltage_v is not None:
            self._response.add(current_a, voltage_v, block.lines)

    def decide(self) -> Sign:
        """Refuses where only the voltage speaks, and speaks against the file."""
        column = " and ".join(map(repr, self._telling))
        positive, response = self._table.options.positive, self._response.verdict()
        if self._tally.is_always_negative():
            return Sign(
                f"never positive, so the sign is from {column}", reversed=True, unsigned=True
            )
        if self._tally.is_unsigned():
            words = f"unsigned, so the sign is from {column}"
            if share := self._tally.unlabelled_share():
                words += f", but {share:.0%} of the current has none there and is taken as charge"
            return Sign(words, unsigned=True)
        if positive:
            words = f"{positive} is positive, as told"
            opposite = Response.AGAINST if positive == "charge" else Response.WITH
            if response in (opposite, Response.BOTH):
                words += ", though the voltage says otherwise"
            elif self._tally.positive() not in (None, positive):
                words += f", though {column} says otherwise"
            return Sign(words, reversed=positive == "discharge")
        if positive := self._tally.positive():
            return Sign(f"{positive} is positive, as {column} shows", positive == "discharge")
        if response in (Response.AGAINST, Response.BOTH):
            raise self._refusal(response)
        if response is Response.WITH:
            return Sign("charge is positive, as the voltage shows")
        only = "never negative, so it only charges: " if self._tally.is_never_negative() else ""
        return Sign(f"{only}charge is assumed positive (--positive discharge if not)")

    def _refusal(self, response: Response) -> InputError:
        heading = self._table.heading(self._name)
        place = f"{self._table.place(self._response.line_against())}, column {heading.text!r}"
        if response is Response.AGAINST:
            cause = (
                "the voltage moves against the current, here and throughout, so discharge seems "
                "to be positive; add --positive discharge, or --positive charge if it is not"
            )
        else:
            cause = (
                "the current is never negative, yet the voltage shows discharge here and charge "
                "elsewhere, so it seems to be unsigned; name a column that says charge or "
                "discharge (C or D, 1 or 0) with --column direction=HEADING, or add "
                "--positive charge or --positive discharge"
            )
        return InputError(self._table.path, place, cause)
