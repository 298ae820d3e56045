"""Everything that is not a reading, in the one shape that files, terminal and page use."""

from typing import NamedTuple

from host_tools.link.continuity import Notice
from host_tools.link.items import Event, Text
from host_tools.link.power_words import event_words


class Entry(NamedTuple):
    source: str
    event: str
    name: str = ""
    where: str = ""
    detail: str = ""


def as_entry(item: Event | Text | Notice) -> Entry:
    if isinstance(item, Event):
        fields = (item.event, item.name, item.where)
        return Entry("firmware", *fields, item.cause or event_words(*fields))
    if isinstance(item, Text):
        return Entry("firmware", "text", detail=item.line[:1000])
    return Entry("host", item.event, item.name, detail=item.detail)
