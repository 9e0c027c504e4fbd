"""The exported files, as a C or C++ programmer meets them."""

import re
import shutil
from pathlib import Path

import pytest
from c_programs import STRICT, cart, follower, shell
from core_systems import centred_box
from doc_examples import ROOT, of_kind

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """A folder with a regulator that has every option, and a plain cart, and what each needs."""
    folder = tmp_path_factory.mktemp("two controllers")
    options = {"shape": "facets", "window": 40, "min_samples": 20, "escape_rate": 0.02}
    everything = follower(max_input_change=3.0, tube_gain="auto", **options)
    everything.learn([[0.1, 0.05], [-0.2, -0.03]] * 12)
    return folder, {
        "follower": everything.export(folder, "follower", forecast=True),
        "Cart": cart().export(folder, "Cart"),
    }


def test_the_page_takes_a_design_to_a_c_program(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFLAGS", STRICT)
    names, printed = {}, ""
    for example in of_kind("c page"):
        if example.language == "python":
            exec(example.text, names)
            printed += capsys.readouterr().out
        elif example.language == "c":
            Path(example.text.split()[1]).write_text(example.text)  # its first comment names it
        elif example.language == "sh":
            printed += shell(example.text, tmp_path)
        else:
            assert example.text in printed
    assert "100% tests passed" in printed


def test_two_controllers_serve_one_cpp_program(exports):
    folder, needs = exports
    shell(f"cc -std=c99 -O2 {STRICT} -fcallgraph-info=su -c follower.c Cart.c", folder)
    sizes = shell(
        f"c++ -std=c++11 {STRICT} -I. {HERE / 'two_controllers.cpp'} follower.o Cart.o && ./a.out",
        folder,
    )
    assert list(map(int, sizes.split())) == [export.instance for export in needs.values()]
    for name, export in needs.items():
        symbols = [line.split()[-2:] for line in shell(f"nm {name}.o", folder).splitlines()]
        undefined = {
            symbol for kind, symbol in symbols if kind == "U" and "stack_chk" not in symbol
        }
        assert undefined <= {"memcpy", "memmove", "memset"}
        assert {kind for kind, _ in symbols} <= set("UTtr"), "it has state of its own"
        assert all(symbol.startswith(f"{name}_") for kind, symbol in symbols if kind == "T")
        assert export.stack / 4 < deepest_stack((folder / f"{name}.ci").read_text()) <= export.stack
        constants = re.search(r"\.rodata +(\d+)", shell(f"size -A {name}.o", folder))[1]
        assert export.constants / 2 < int(constants) <= export.constants


def test_the_stack_holds_in_a_debug_build(exports):
    folder, needs = exports
    shell("cc -O0 -fcallgraph-info=su -c follower.c -o debug.o", folder)
    assert deepest_stack((folder / "debug.ci").read_text()) <= needs["follower"].stack


def test_a_project_adds_the_folder_and_needs_only_the_header(exports, tmp_path):
    shutil.copytree(exports[0], tmp_path / "my [1] folder")
    (tmp_path / "CMakeLists.txt").write_text(
        'cmake_minimum_required(VERSION 3.13)\nproject(mine C)\nadd_subdirectory("my [1] folder")\n'
        "add_executable(mine mine.c)\ntarget_link_libraries(mine PRIVATE Cart)\n"
    )
    (tmp_path / "mine.c").write_text(
        '#include "Cart.h"\nstatic Cart_instance mpc;\nstatic Cart_real x[2], u[1];\n'
        "int main(void) { Cart_init(&mpc); return (int)Cart_step(&mpc, x, NULL, NULL, NULL, u); }\n"
    )
    shell("cmake -S . -B build && cmake --build build --target mine && build/mine", tmp_path)


def deepest_stack(graph):
    frames = dict(re.findall(r'node: \{ title: "([^"]+)".*?(\d+) bytes \(', graph))
    assert "(dynamic)" not in graph
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    def depth(function):
        below = {callee for caller, callee in calls if caller == function}
        return int(frames.get(function, 0)) + max(map(depth, below), default=0)

    return max(map(depth, frames))


@pytest.mark.parametrize("name", ["follower", "Cart"])
def test_the_self_test_passes_and_can_fail(exports, name):
    build = f"cc -std=c99 {STRICT} -I. {name}_self_test.c -o {name}_check"
    passed = shell(f"{build} {name}.c && ./{name}_check", exports[0])
    assert re.fullmatch(r"passed: 0 of \d{3} steps differ from Python's\n", passed)
    source = (exports[0] / f"{name}.c").read_text()
    (exports[0] / "wrong.c").write_text(
        source.replace("= load(entry) *", "= 1.001 * load(entry) *")
    )
    assert "FAILED" in shell(f"{build} wrong.c && ! ./{name}_check", exports[0])


def test_clang_tidy_finds_nothing_in_the_runtime(exports):
    if not shutil.which("clang-tidy"):
        pytest.skip("clang-tidy is absent (Debian, Ubuntu: apt install clang-tidy)")
    command = (
        f"clang-tidy --quiet --config-file='{ROOT}/.clang-tidy' follower.c -- -std=c99 {STRICT}"
    )
    assert shell(command, exports[0]) == ""


def test_the_header_says_what_it_needs_and_the_files_are_plain(exports):
    folder, needs = exports
    header = " ".join((folder / "Cart.h").read_text().replace("\n *", " ").split())
    assert " ".join(str(needs["Cart"]).split()) in header
    for path in needs["Cart"].files:
        assert path.read_bytes().isascii()
        assert not re.search(r"EXPORTED|(?<!rigid_)tube_mpc|TUBE_MPC", path.read_text())


def test_the_same_controller_gives_the_same_files_and_is_left_as_it_was(exports, tmp_path):
    mpc = cart()
    for path in mpc.export(tmp_path, "Cart").files + mpc.export(tmp_path, "Cart").files:
        assert path.read_bytes() == (exports[0] / path.name).read_bytes()
    assert len(list(tmp_path.iterdir())) == 5
    assert (mpc.samples, mpc.step([1, 0]).u) == (0, cart().step([1, 0]).u)


@pytest.mark.parametrize(
    "name",
    [
        *("", "2nd", "my-cart", "../cart", "a */ b", "größe", "_cart", "x" * 41, "string", None),
        *("test", "all", "cart_example", "cart_self_test"),
    ],
)
def test_a_name_that_c_cannot_take_is_refused(name, tmp_path):
    with pytest.raises(ValueError, match="name: expected"):
        follower().export(tmp_path, name)
    assert not list(tmp_path.iterdir())


def test_a_name_that_clashes_within_the_runtime_is_refused(tmp_path):
    with pytest.raises(ValueError, match="has its own working_set"):
        follower().export(tmp_path, "working")


def test_a_name_that_would_share_its_macros_with_another_is_refused(exports):
    with pytest.raises(ValueError, match=r"Cart\.h by more than its case"):
        follower().export(exports[0], "cart")


def test_units_near_the_largest_state_pass_their_self_test_and_larger_ones_are_refused(tmp_path):
    def export(size):
        system = LinearSystem.from_limits(1.2, 1, x=(-size, size), u=(-size / 4, size / 4))
        TubeMPC(system, centred_box([size / 50]), 1, 1, 2).export(tmp_path, "c")

    with pytest.raises(ValueError, match=r"within 1e\+12"):
        export(1e13)
    export(5e11)
    shell("cc c.c c_self_test.c && ./a.out", tmp_path)


@pytest.mark.parametrize("file", ["CMakeLists.txt", "controller.c"])
def test_a_users_own_file_is_not_overwritten(file, tmp_path):
    (tmp_path / file).write_text("mine")
    with pytest.raises(ValueError, match=f"{file} is not from an export"):
        follower().export(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    with pytest.raises(ValueError, match="folder: cannot write"):
        follower().export(tmp_path / file)
