"""A sheet of an .xlsx workbook, as lines of text."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from .text import MAX_TABLE_BYTES, check_size, option, user_path


def sheet_lines(path: str | Path, name: str, remarks: list[str]) -> Iterator[str]:
    """Yield the rows of the sheet `name`, or else of the first, with tabs between their cells."""
    import openpyxl  # slow to import, and seldom needed

    warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which we do not read
    try:
        with zipfile.ZipFile(file := user_path(path)) as archive:
            check_size(path, sum(part.file_size for part in archive.infolist()), MAX_TABLE_BYTES)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = {sheet.title.casefold(): sheet for sheet in book.worksheets}
            choose = f"Choose among {str(book.sheetnames)[1:-1]:.300} with {option('sheet')}"
            sheet = sheets.get(name.casefold()) if name else book.worksheets[0]
            if sheet is None:
                raise ValueError(f"{path}: has no sheet {name!r}. {choose}")
            if len(sheets) > 1 and not name:
                remarks.append(f"{path}: took the first sheet. {choose}")
            sheet.reset_dimensions()  # some programs write wrong ones, which would cut the data
            for row in sheet.iter_rows(values_only=True):
                cells = ("" if cell is None else str(cell).replace('"', "") for cell in row)
                yield "\t".join(" ".join(cell.split()) for cell in cells)
    except Exception as error:  # the archive, the XML and each kind of cell have their own errors
        if isinstance(error, MemoryError) or str(error).startswith(f"{path}: "):
            raise
        raise ValueError(f"{path}: cannot be read as a workbook: {error!s:.200}") from None
