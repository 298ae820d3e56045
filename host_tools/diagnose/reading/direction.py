"""Which way a log's current points."""

import numpy as np

from host_tools.diagnose.reading.log import Log
from host_tools.errors import InputError
from host_tools.files.sign import Sign
from host_tools.files.voltage_response import Response


def decide_sign(log: Log, step_ohm: float | None) -> Sign:
    """`step_ohm` is the typical resistance with the current as written: the best of witnesses."""
    file = log.currents.files[0]
    positive, response = file.table.options.positive, log.response.verdict()
    if log.is_unsigned:
        return Sign("unsigned, so the sign is from the status column")
    if step_ohm and response is not Response.BOTH:
        response = Response.WITH if np.sign(step_ohm) > 0 else Response.AGAINST
    shown = {Response.WITH: "charge", Response.AGAINST: "discharge"}.get(response)
    place = f"column {file.table.heading(file.currents[0]).text!r}"
    if positive and step_ohm and shown not in (None, positive):
        cause = f"the voltage shows that {shown} is positive; leave out --positive {positive}"
        raise InputError(file.path, place, cause)
    if positive:
        doubt = ", though the voltage says otherwise"
        agrees = response is not Response.BOTH and shown in (None, positive)
        words = f"{positive} is positive, as told" + ("" if agrees else doubt)
        return Sign(words, reversed=positive == "discharge")
    if response is Response.BOTH:
        cause = (
            "the current never changes sign, yet the voltage shows both charge and discharge; name "
            "the column that tells them apart with --column direction=HEADING, or if it does have "
            "a sign add --positive charge or --positive discharge"
        )
        raise InputError(file.path, place, cause)
    if shown:
        return Sign(f"{shown} is positive, as the voltage shows", reversed=shown == "discharge")
    if labelled := log.currents.tally.positive():
        return Sign(f"{labelled} is positive, as the status column shows", labelled == "discharge")
    return Sign("charge is assumed positive (--positive discharge if not)")
