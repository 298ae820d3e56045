"""MicroPython's compile-time names, so that one source also runs on CPython.

MicroPython's compiler recognises `const`, `micropython.viper` and the pointer annotations by
their spelling and never looks them up. CPython needs something behind each name.
"""

TYPE_CHECKING = False
IN_BUILD = False  # `bms build` leaves out what stands under `if not IN_BUILD`

ptr8 = ptr16 = ptr32 = object


def const(value):  # noqa: ANN001, ANN201 - typed in compat.pyi
    return value


class micropython:
    viper = staticmethod(const)
