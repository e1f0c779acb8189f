"""Users' data files, as loggers and spreadsheets save them, read into blocks of readings."""

from daq.files.options import FileOptions
from daq.files.table import FileTable, read_files

__all__ = ["FileOptions", "FileTable", "read_files"]
