"""How well the pack served: its time off, its closings, and the energy that it turned away."""

from host_tools.report.figures import Tile, duration
from host_tools.report.run import Run
from host_tools.report.summary import amount
from host_tools.report.units import energy


def service_tiles(run: Run) -> list[Tile]:
    if run.log.standalone:  # it has no contactors, so it is never "off"
        return []
    found = (
        _time_off(run),
        _closings(run),
        _shortfall(run, "Energy not served", "unserved_wh", "asked_wh", "asked for"),
        _shortfall(run, "Charge not taken", "untaken_wh", "offered_wh", "offered"),
    )
    return [tile for tile in found if tile]


def _time_off(run: Run) -> Tile | None:
    off_s, whole_s = (amount(run.summary.get(key)) for key in ("off_s", "duration_s"))
    whole = "the run"
    if off_s is None:
        contactor, silent_s = run.log.contactor, run.log.outages.switched_off_s
        off_s, whole_s, whole = contactor.open_s + silent_s, contactor.known_s + silent_s, "the log"
        if not whole_s:
            return None
    share = f"{_percent(off_s, whole_s)} of {whole}" if whole_s else ""
    return Tile("Pack off", duration(off_s), share)


def _closings(run: Run) -> Tile | None:
    count, detail = amount(run.summary.get("contactor_closes")), "in the run"
    if count is None:
        # The plant's events miss no closing, as the log does between two rows.
        count = sum(kind.count for kind in run.events.of("contactor-close"))
        if not count:
            if not run.log.contactor.known_s:
                return None
            count, detail = run.log.contactor.closes, "seen in the log"
    return Tile("Contactor closings", f"{count:,.0f}", detail)


def _shortfall(run: Run, label: str, short_key: str, whole_key: str, verb: str) -> Tile | None:
    short_wh, whole_wh = amount(run.summary.get(short_key)), amount(run.summary.get(whole_key))
    if short_wh is None or not (short_wh or whole_wh):
        return None
    share = f"{_percent(short_wh, whole_wh)} of {energy(whole_wh)} {verb}" if whole_wh else ""
    return Tile(label, energy(short_wh), share)


def _percent(part: float, whole: float) -> str:
    percent = 100 * part / whole
    return "under 0.1 %" if 0 < percent < 0.1 else f"{percent:.1f} %"
