"""An MB85RC256V. Only the pages that were written take up memory."""

FRAM_BYTES = 32_768
_PAGE_BYTES = 128


class FramModel:
    address_bytes = 2

    def __init__(self) -> None:
        self.failing = False
        self.bytes_written = 0
        self._pages: dict[int, bytearray] = {}

    def power_up(self) -> None:
        pass

    def read(self, address: int, count: int) -> bytes:
        data = b""
        while len(data) < count:
            page, at = divmod((address + len(data)) % FRAM_BYTES, _PAGE_BYTES)
            data += self._pages.get(page, bytes(_PAGE_BYTES))[at : at + count - len(data)]
        return data

    def write(self, address: int, data: "bytes | bytearray") -> None:
        if self.failing:
            raise OSError(5)
        self.bytes_written += len(data)
        while data:
            page, at = divmod(address % FRAM_BYTES, _PAGE_BYTES)
            size = min(len(data), _PAGE_BYTES - at)
            if page not in self._pages:
                self._pages[page] = bytearray(_PAGE_BYTES)
            self._pages[page][at : at + size] = data[:size]
            address, data = address + size, data[size:]
