"""The board reads 1280 bytes a second, and a pyboard drops what does not fit its buffer."""

CHUNK_S = 0.25
_CHUNK_BYTES = 256


def chunks(line: bytes) -> list[bytes]:
    """To be written `CHUNK_S` apart."""
    return [line[at : at + _CHUNK_BYTES] for at in range(0, len(line), _CHUNK_BYTES)]
