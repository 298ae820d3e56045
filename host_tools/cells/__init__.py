"""Cell files: the format, and the cells that are built in."""

from host_tools.cells.cell_file import CellFile
from host_tools.cells.reading import BUILT_IN, cell_path, load_cell

__all__ = ["BUILT_IN", "CellFile", "cell_path", "load_cell"]
