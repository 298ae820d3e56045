"""The board's side of publishing. Nothing here waits for the broker."""

from host_tools.home_assistant.broker import Broker
from host_tools.home_assistant.conversation import Shared
from host_tools.home_assistant.counters import Counters
from host_tools.home_assistant.limits import Limits
from host_tools.home_assistant.network import Network
from host_tools.home_assistant.options import Options
from host_tools.home_assistant.outbox import Snapshot
from host_tools.home_assistant.topics import identity_of
from host_tools.link.board import Board, News
from host_tools.link.continuity import Notice
from host_tools.link.items import Reading


class Publisher:
    """`attach` it to a board, and call `step` between that board's polls."""

    _board: Board

    def __init__(self, broker: Broker, options: Options) -> None:
        self._options = options
        self._shared = shared = Shared()
        self._counters = Counters(identity_of(options.name), broker.address, shared.notices)
        shared.saved = self._counters.saved
        self._network = Network(broker, options, shared)
        self._cells_per_node: tuple[int, ...] = ()

    def attach(self, board: Board) -> None:
        self._board = board
        if self._options.limit_s:
            self._shared.limits = Limits(board, self._options.limit_s, self._shared.notices)
        board.listeners.append(self._hear)
        self._network.start()

    def step(self) -> None:
        shared = self._shared
        if shared.limits and shared.outbox.latest():
            shared.limits.step()
        self._counters.raise_to(shared.on_broker)
        self._counters.save_if_due(self._board.port.now_s())
        shared.saved = self._counters.saved
        if notices := shared.notices.take():
            for notice in notices:
                self._board.announce(notice)
            self._board.poll()  # so that they are logged even if this was the last step

    def close(self) -> None:
        try:
            self._counters.save()
            self._shared.saved = self._counters.saved
            self._network.stop()
        finally:
            self._counters.close()

    def _hear(self, item: News) -> None:
        outbox, limits = self._shared.outbox, self._shared.limits
        if isinstance(item, Reading):
            self._counters.count(item)
            if item.nodes:
                self._cells_per_node = tuple(len(node.cells_v) for node in item.nodes)
            outbox.put(Snapshot(item, self._cells_per_node, limits.allowed(item) if limits else ()))
        elif isinstance(item, Notice):
            if item.event in ("disconnect", "silence", "switched-off"):
                outbox.withdraw()
            if limits:
                limits.hear_notice(item)
