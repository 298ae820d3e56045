"""Runs a scenario's spec and keeps the plant's truth. It needs no host tool, so PyPy can run it."""

from collections import namedtuple
from dataclasses import dataclass, field

from firmware.link import telemetry
from firmware.link.frame import Receiver
from firmware.pack.protect.faults import FAULTS
from sim_hal.simulation import Simulation

_SETTLED_S = 30  # a run ends once its last load has been served for this long
_SLICE_US = 5_000_000
_LATCHED_WORD = 1 + 2 * telemetry.FIELDS.index("latched")

# `cells_c` is of all the cells, and `sensed_c` of those that carry a thermistor.
Extremes = namedtuple("Extremes", "lowest highest")
# One step of the plant, over which the current is steady. Of `wanted`, only the sign counts.
Step = namedtuple(
    "Step", "start_s end_s current_a start_v end_v cells_c sensed_c wanted held_share is_heated"
)


@dataclass
class Recording:
    steps: list = field(default_factory=list)
    closings_s: list = field(default_factory=list)
    openings_s: list = field(default_factory=list)
    violations: list = field(default_factory=list)  # (time_s, name)
    faults: list = field(default_factory=list)  # (time_s, name), as the firmware raised them
    latches: dict = field(default_factory=dict)  # by name, when each was first reported
    resets: int = 0


def record(spec, processor_types=None):
    recorder = _Recorder(spec, processor_types)
    sim, recording = recorder.sim, recorder.recording
    last_load_s = max(spec["load_times_us"], default=0) / 1e6
    while sim.now_us < spec["duration_us"]:
        sim.run_until(min(sim.now_us + _SLICE_US, spec["duration_us"]))
        since_s = max([last_load_s, *recording.closings_s])
        if sim.plant.connected and sim.now_us / 1e6 >= since_s + _SETTLED_S:
            break
    recording.resets = sum(processor.resets for processor in sim.processors)
    return recording


def _extremes(values):
    return Extremes(min(values), max(values))


class _Recorder:
    """The simulation's sink, and a follower of its cells."""

    def __init__(self, spec, processor_types):
        self.recording = Recording()
        self._frames = Receiver(telemetry.COUNTS)
        self.sim = Simulation(spec, self, processor_types)
        cells, below = self.sim.plant.cells, 0
        self._sources_v = [cell.source_v for cell in cells]
        self._ambient_c, self._sensed = cells[0].ambient_c, []
        for count in spec["nodes"]:
            self._sensed += [cells[below], cells[below + count - 1]]
            below += count
        self.sim.plant.followers.insert(0, self._follow)  # before the inverter moves the current

    def _follow(self, now_us, duration_s):
        plant, sources_v = self.sim.plant, self._sources_v
        start_v, end_v = [], []
        for index, cell in enumerate(plant.cells):
            volts = plant.cell_v(index)
            end_v.append(volts)
            start_v.append(volts - cell.source_v + sources_v[index])
            sources_v[index] = cell.source_v
        self.recording.steps.append(
            Step(
                now_us / 1e6 - duration_s,
                now_us / 1e6,
                plant.current_a,
                _extremes(start_v),
                _extremes(end_v),
                _extremes([cell.temperature_c for cell in plant.cells]),
                _extremes([cell.temperature_c for cell in self._sensed]),
                self.sim.load.inverter.wanted,
                self.sim.path.bus.held_v / plant.pack_v(),
                plant.cells[0].ambient_c > self._ambient_c + 1e-6,
            )
        )

    def event(self, time_us, event, name, where):
        if event == "violation":
            self.recording.violations.append((time_us / 1e6, name))
        elif event == "contactor-close":
            self.recording.closings_s.append(time_us / 1e6)
        elif event == "contactor-open":
            self.recording.openings_s.append(time_us / 1e6)

    def usb(self, time_us, data):
        frames = self._frames
        for start in range(0, len(data), 256):
            chunk = bytearray(data[start : start + 256])
            frames.feed(chunk, len(chunk))
            while frames.advance():
                if frames.kind == telemetry.STATUS:
                    for row in self._latched_rows():
                        self.recording.latches.setdefault(FAULTS[row].name, time_us / 1e6)
                elif frames.kind == telemetry.EVENT and frames.word(3) == telemetry.FAULT_EVENT:
                    self.recording.faults.append((time_us / 1e6, FAULTS[frames.word(4)].name))

    def _latched_rows(self):
        word = self._frames.word
        bits = telemetry.number(word(_LATCHED_WORD), word(_LATCHED_WORD + 1)) or 0
        rows = [word(at) for at in range(1 + 2 * word(0), self._frames.count, 2)]
        return [
            row & ~telemetry.LATCHED_ROW
            for row in rows
            if row & telemetry.LATCHED_ROW or bits >> row & 1
        ]

    def _ignore(self, *arguments):
        pass

    master_started = truth = can = _ignore
