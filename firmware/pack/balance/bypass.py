"""Chooses the smart cells that sit out: the emptiest in a discharge, the fullest in a charge."""

from firmware.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

KEEP = const(-1)

# Room for a step in the load between two reads.
_BYPASS_ABOVE_PERCENT = const(106)
_INSERT_BELOW_PERCENT = const(103)


def next_change(
    charge: "array[int]",
    bypassed: bytearray,
    direction: int,
    least_lead: int,
    bus_percent: int,
    cell_percent: int,
) -> int:
    """The one cell to bypass or insert now, or KEEP.

    `direction` is the sign of the current. The bus voltage and the highest cell's are in percent
    of the least allowed bus voltage. A cell's lead is how far ahead it is in that direction.
    """
    front = rear = returning = KEEP
    for cell in range(len(charge)):
        if bypassed[cell]:
            if returning == KEEP or (charge[returning] - charge[cell]) * direction > 0:
                returning = cell
        elif front == KEEP:
            front = rear = cell
        elif (charge[cell] - charge[front]) * direction > 0:
            front = cell
        elif (charge[rear] - charge[cell]) * direction > 0:
            rear = cell
    if front == KEEP or bus_percent < _INSERT_BELOW_PERCENT:
        return returning
    if returning != KEEP and (charge[returning] - charge[rear]) * direction <= 0:
        return returning
    if bus_percent - cell_percent >= _BYPASS_ABOVE_PERCENT:
        return front if (charge[front] - charge[rear]) * direction > least_lead else KEEP
    # The bus can spare no more cells, so they take turns.
    if returning != KEEP and (charge[front] - charge[returning]) * direction > 2 * least_lead:
        return returning
    return KEEP
