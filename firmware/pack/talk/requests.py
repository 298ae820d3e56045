"""The host's requests that need a running pack. They run between cycles, so they may allocate."""

from array import array

from firmware.compat import TYPE_CHECKING
from firmware.node.calibration import CALIBRATION_WORDS
from firmware.pack.power.contactors import OPEN

if TYPE_CHECKING:
    from typing import Any

    from firmware.pack.power.contactors import Contactors
    from firmware.pack.power.limits import Limits
    from firmware.pack.sense.front_end import FrontEnd
    from firmware.pack.talk.controls import Controls

    Message = dict[str, Any]


class PackRequests:
    """A method that returns None has its reply later, from `follow_up`. ValueError refuses."""

    def __init__(
        self,
        controls: "Controls",
        contactors: "Contactors",
        front_end: "FrontEnd",
        limits: "Limits | None" = None,
    ) -> None:
        self._controls = controls
        self._contactors = contactors
        self._front_end = front_end
        self._limits = limits
        self._unsent: tuple[int, array[int]] | None = None

    def is_pack_open(self) -> bool:
        return self._contactors.state == OPEN

    def obey(self, request: "Message") -> "Message | None":
        verb = request["do"]
        if verb == "history":
            return {"words": self._controls.history()}
        if verb == "start" or verb == "stop":
            self._controls.set_stopped(verb == "stop")
            return {}
        if verb == "power-off":
            if not self._controls.power_off():
                raise ValueError("this board cannot switch its supply off")
            return {}
        if self._limits and verb in ("limit-charge", "limit-discharge"):
            is_charge = verb == "limit-charge"
            ceiling = self._limits.charge_ceiling if is_charge else self._limits.discharge_ceiling
            ceiling.impose(request["ma"], request["for_s"])
            return {}
        if verb == "clear":
            self._controls.clearing = True
        elif verb == "calibration":
            node, words = request["node"], array("H", request.get("words", ()))
            if type(node) is not int or not 1 <= node <= len(self._front_end.readings.nodes):
                raise ValueError("no such node")
            if len(words) not in (0, CALIBRATION_WORDS):
                raise ValueError("not a calibration")
            self._unsent = (node - 1, words)
        else:
            raise ValueError("unknown request")
        return None

    def follow_up(self, verb: str) -> "Message | None":
        if verb == "clear":
            return None if self._controls.clearing else {"latched": self._controls.latched_mask()}
        if self._unsent:
            if self._front_end.ask_calibration(self._unsent[0], self._unsent[1]):
                self._unsent = None
            return None
        words = self._front_end.calibration_answer()
        return None if words is None else {"words": words}
