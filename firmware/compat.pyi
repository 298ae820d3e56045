from array import array
from typing import TypeAlias, TypeVar

_T = TypeVar("_T")

TYPE_CHECKING: bool
IN_BUILD: bool
ptr8: TypeAlias = bytearray
ptr16: TypeAlias = array[int]
ptr32: TypeAlias = array[int]

def const(value: _T) -> _T: ...

class micropython:
    @staticmethod
    def viper(function: _T) -> _T: ...
