"""A file costs memory in proportion to its size, and one that is too large gets one message."""

import tracemalloc

import pytest

from rigid_tube_mpc.cli import simulate
from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.documents import read_yaml
from rigid_tube_mpc.files.tables import read_table
from rigid_tube_mpc.files.text import MAX_TABLE_BYTES, read_lines
from rigid_tube_mpc.nodes.arguments import normalised


def multiplying(form):
    levels = [f"k{n}: &k{n} {form.format(', '.join([f'*k{n - 1}'] * 7))}" for n in range(1, 15)]
    return ["k0: &k0 {a: b}", *levels]


@pytest.mark.parametrize("option", ["--lead", "--config"])
@pytest.mark.parametrize(
    "lines",
    [multiplying("[{}]"), multiplying("{{<<: [{}]}}"), ["duration: &a [*a]"]],
    ids=["lists", "merges", "itself"],
)
def test_aliases_that_multiply_are_refused(tmp_path, capsys, option, lines):
    (tmp_path / "a.yaml").write_text("\n".join(lines))
    assert main(["simulate", option, str(tmp_path / "a.yaml")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert message.endswith("its aliases multiply to over 2 MB")


def test_they_are_refused_on_a_nodes_command_line_too(tmp_path):
    rule = f"prior_upper:=[{', '.join(multiplying('[{}]'))}]"
    with pytest.raises(ValueError, match=r"prior_upper.*its aliases multiply"):
        normalised(["controller", "--ros-args", "-p", rule], "tube_controller", tmp_path)


def test_ordinary_aliases_are_read(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &car {gap: 5}\nb: *car\nc: {<<: *car, speed: 2}")
    assert read_yaml(tmp_path / "a.yaml")["c"] == {"gap": 5, "speed": 2}


def test_a_table_takes_little_more_than_its_size(tmp_path):
    path, rows = tmp_path / "long.csv", 20_500
    lines = (
        f"{row / 100:.2f},20.125,48.123456789,11.123456789,512.125,181.25\n" for row in range(rows)
    )
    path.write_text("time,speed,a,b,c,d\n" + "".join(lines) + "Average,20.125\nEnd\n")
    tracemalloc.start()
    table = read_table(path)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (table.lines, len(table.remarks)) == (list(range(2, rows + 2)), 1)
    assert table.numbers("time").tolist() == [row / 100 for row in range(rows)]
    assert kept < 2.5 * path.stat().st_size
    assert peak < kept + 4e6


def test_too_large_a_file_or_line_is_refused(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    with pytest.raises(ValueError, match="at most 500 MB"):
        read_table(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text("1" * 3_000_000)
    with pytest.raises(ValueError, match="a line of over 2 MB"):
        list(read_lines(tmp_path / "a.csv", MAX_TABLE_BYTES))


def test_running_out_of_memory_gets_one_message(monkeypatch, capsys):
    monkeypatch.setattr(simulate, "to_columns", lambda *_: bytearray(2**62))
    assert main(["simulate"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in message
