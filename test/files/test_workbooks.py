import datetime
import zipfile

import openpyxl
import pytest

from rigid_tube_mpc.files import workbook
from rigid_tube_mpc.simulation.traces import read_trace

DRIVE = [["My drive"], [], ["time (s)", "speed (km/h)"], [0, 36], [0.5, "39.6"], [1, 43.2]]


@pytest.fixture
def write(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "drive.xlsx")
        return tmp_path / "drive.xlsx"

    return write


def test_a_workbook_is_read_like_text(write):
    time, speed, remarks = read_trace(write(drive=DRIVE))
    assert (time.tolist(), speed.tolist(), remarks) == (
        [0, 0.5, 1],
        pytest.approx([10, 11, 12]),
        [],
    )


@pytest.mark.parametrize(
    "kind",
    [lambda at: at, lambda at: at.time(), lambda at: at - datetime.datetime(2024, 3, 4)],
    ids=["date", "time", "duration"],
)
def test_cells_of_time_are_read(write, kind):
    start, step = datetime.datetime(2024, 3, 4, 9, 59, 59), datetime.timedelta(seconds=0.5)
    rows = [["time", "speed (m/s)"], *([kind(start + i * step), 10] for i in range(4))]
    assert read_trace(write(drive=rows)).time.tolist() == [0, 0.5, 1, 1.5]


def test_a_sheet_is_never_chosen_silently(write):
    assert "first sheet" in read_trace(write(drive=DRIVE, other=DRIVE)).remarks[0]
    path = write(cover=[["Notes"]], drive=DRIVE)
    assert read_trace(path, sheet="Drive").time[-1] == 1
    with pytest.raises(ValueError, match=r"found none.*--sheet"):
        read_trace(path)
    with pytest.raises(ValueError, match=r"no sheet 'x'.*'cover', 'drive'"):
        read_trace(path, sheet="x")


def test_a_refusal_gives_the_sheets_row(write):
    with pytest.raises(ValueError, match=r"line 7.*#DIV/0!"):
        read_trace(write(drive=[*DRIVE, [1.5, "#DIV/0!"], [2, 50]]))


def test_a_damaged_or_oversized_workbook_is_refused(write, monkeypatch):
    path = write(drive=DRIVE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    monkeypatch.setattr(workbook, "MAX_TABLE_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="at most 1 MB"):
        read_trace(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match=r"drive\.xlsx: cannot be read as a workbook"):
        read_trace(path)
