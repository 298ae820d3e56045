"""The lines of a text file, or of one sheet of a workbook."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.text import open_text

MAX_LINE_CHARACTERS = 100_000


class Sheet(ABC):
    def __init__(self, path: Path, title: str = "") -> None:
        self.path = path
        self.title = title
        self.line_is_complete = True  # of the line that was yielded last

    @abstractmethod
    def lines(self) -> Generator[str, None, None]:
        """From the top, each time."""

    @abstractmethod
    def place(self, line: int) -> str:
        """The line as an error names it."""

    def lacks_result(self, line: int, position: int) -> bool:
        """Whether an empty field is a formula that was never calculated."""
        return False

    def _too_long(self, line: int) -> InputError:
        cause = f"the line is longer than {MAX_LINE_CHARACTERS} characters"
        return InputError(self.path, self.place(line), cause)


class TextSheet(Sheet):
    def __init__(self, path: Path, max_bytes: int | None) -> None:
        super().__init__(path)
        self._max_bytes = max_bytes

    def lines(self) -> Generator[str, None, None]:
        with open_text(self.path, self._max_bytes) as file:
            number = 0
            while line := file.readline(MAX_LINE_CHARACTERS + 1):
                number += 1
                if len(line) > MAX_LINE_CHARACTERS and line.strip("\x00\n"):
                    raise self._too_long(number)
                self.line_is_complete = line[-1] == "\n"
                yield line.replace("\x00", "").replace("\x1a", "")

    def place(self, line: int) -> str:
        return f"line {line}"
