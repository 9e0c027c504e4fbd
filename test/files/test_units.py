"""A header's unit is understood whole, or not at all."""

import pytest

from rigid_tube_mpc.files.units import SPEED, TIME, header_units, size_of, title_units

KMH = 1 / 3.6


@pytest.mark.parametrize(
    ("label", "units", "size"),
    [
        ("speed (0.1 km/h)", SPEED, 0.1 * KMH),
        ("speed [0,01 m/s]", SPEED, 0.01),
        ("speed (1/256 km/h)", SPEED, KMH / 256),
        ("v (m s⁻¹)", SPEED, 1),
        ("v (km·h-1)", SPEED, KMH),
        ("speed_ms", SPEED, 1),
        ("SpeedMs", SPEED, 1),
        ("speed_1_kph", SPEED, KMH),
        ("Speed (OBD)(km/h)", SPEED, KMH),
        ("speed (car 2, mph)", SPEED, 0.44704),
        ("GPS Speed (Meters/second)", SPEED, 1),
        ("SoG [kn]", SPEED, 1852 / 3600),
        ("time (0.1 s)", TIME, 0.1),
        ("time (10 ms)", TIME, 0.01),
        ("time (s since start)", TIME, 1),
        ("t [µs]", TIME, 1e-6),
        ("header.stamp.sec", TIME, 1),
    ],
)
def test_a_stated_unit_has_its_size(label, units, size):
    assert list(header_units(label, units).values()) == [pytest.approx(size)]


@pytest.mark.parametrize(
    "label",
    [
        *("speed (km/h x10)", "speed (km/h*100)", "speed [km/h / 10]", "speed_kmh_x10"),
        *("speed_kmh10", "speed_kmh_times_10"),
        *("speed_0.1kmh", "speed_kmh_100", "speed (tenths of km/h)", "speed (deci km/h)"),
        *("speed (m/min)", "speed km/min", "speed (km/s)", "speed (dm/s)", "speed (m/s^2)"),
        *("speed (1e-2 m/s)", "speed (%)", "speed (raw)", "speed (km/h) (x 0.5)", "speed_kmh/256"),
    ],
)
def test_a_speed_unit_is_never_read_in_part(label):
    assert header_units(label, SPEED) is None


@pytest.mark.parametrize(
    "label",
    [
        "time (s/10)",
        "time_10ms",
        "time (ticks)",
        "time_days",
        "time (h.mm)",
        "time (cs)",
        "t (0 s)",
    ],
)
def test_a_time_unit_is_never_read_in_part(label):
    assert header_units(label, TIME) is None


@pytest.mark.parametrize("label", ["speed", "Speed1", "Speed (GPS)", "/car/1/speed"])
def test_a_name_alone_states_no_unit(label):
    assert header_units(label, SPEED) == {}


@pytest.mark.parametrize("title", ["Speeds in 0.1 km/h", "In km/h x 10", "In tenths of mph"])
def test_a_titles_unit_is_never_read_in_part(title):
    assert title_units(title) is None


@pytest.mark.parametrize("units", [SPEED, TIME], ids=["speed", "time"])
def test_an_option_takes_what_a_header_takes(units):
    for name, (size, _) in units.items():
        assert size_of(name, units) == size_of(name.upper(), units) == size
        assert header_units(f"x ({name})", units) == {name: size}
    assert size_of("km/h x10", units) is None
