"""A film as a GIF: the road from above, the reason in words, and the speed over the whole run."""

from __future__ import annotations

import cmath
import functools
import io
import itertools
import math
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..files.writing import write_atomically
from ..following import ControllerSettings, Status
from ..following.explanation import BEND, FALLBACK, LEAD, OBJECT, PLAN_SPEED, SET_SPEED, STOP
from ..simulation.film import Film, Scenery, Shot, Sign, car_outline
from ..simulation.path_view import REACH
from ..simulation.scenarios import CAR_LENGTH

Colour = tuple[int, int, int]
WIDTH, HEIGHT = 840, 360
_HEAD, _FOOT, _MARGIN = 58, 44, 16  # pixels
_FINE = 2  # drawn this much larger, and then reduced, for smooth edges
_EGO_AT = 0.2  # of the width
_LEAST_SPAN, _SPAN_TIME = 70.0, 5.5  # m across the picture; s at the run's top speed
_LANE, _VERGE, _GRID = 3.5, 0.3, 10.0  # m
_LEAST_FRAME_TIME, _LONGEST_FRAME_TIME, _END_TIME = 20, 100, 1500  # ms
_SMALLEST_FIGURE = 5.0  # pixels from its centre to a corner

_GROUND, _ASPHALT, _PANEL = (226, 234, 220), (72, 78, 88), (24, 28, 36)
_PATH, _WHITE, _GREY, _DIM = (78, 110, 140), (248, 248, 248), (176, 182, 192), (104, 112, 124)
_EGO, _RED, _AMBER, _GREEN = (64, 168, 255), (244, 68, 64), (255, 196, 40), (72, 204, 112)
_REASONS: dict[str, tuple[str, Colour]] = {
    SET_SPEED: ("Free road", _GREEN),
    LEAD: ("Following the car ahead", _AMBER),
    OBJECT: ("Yielding to what is in our way", (255, 112, 200)),
    STOP: ("Stopping for the plan", _RED),
    PLAN_SPEED: ("Keeping to the plan's speed", (72, 208, 208)),
    BEND: ("Slowing for the bend", (176, 144, 255)),
    FALLBACK: ("A fault: coming to rest", _WHITE),
}
_LIGHTS = {"red": _RED, "amber": _AMBER, "green": _GREEN}


def check_name(path: str | Path) -> None:
    """Refuse another format, before there is a run to lose."""
    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"cannot write the animation {path}: end its name in .gif")


def save_animation(film: Film, settings: ControllerSettings, path: str | Path) -> None:
    """Draw each shot. A film that was thinned plays faster than life."""
    if not film.shots:
        raise ValueError(f"cannot write the animation {path}: the controller made no step")
    interval = 1000 * film.stride * settings.period
    duration = round(min(max(interval, _LEAST_FRAME_TIME), _LONGEST_FRAME_TIME), -1)
    painter, content = _Painter(film.shots, settings, interval / duration), io.BytesIO()
    frames = map(painter.frame, film.shots)
    durations = [duration] * (len(film.shots) - 1) + [_END_TIME]
    next(frames).save(
        content, "GIF", save_all=True, append_images=frames, duration=durations, loop=0
    )
    write_atomically(path, [content.getvalue()])


@functools.cache
def _font(size: int, is_bold: bool) -> ImageFont.FreeTypeFont:
    name = f"DejaVuSans{'-Bold' * is_bold}.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), size * _FINE)


def _palette() -> Image.Image:
    """Return one palette for all frames: few colours keep the file small, and do not flicker."""
    grounds = [_GROUND, _ASPHALT, _PANEL, _PATH]
    inks = [*grounds, _WHITE, _GREY, _DIM, _EGO, *(colour for _, colour in _REASONS.values())]
    blends = [
        tuple((np.add(one, other) // 2).tolist()) for one, other in itertools.product(grounds, inks)
    ]
    image = Image.new("P", (1, 1))
    image.putpalette([part for colour in dict.fromkeys([*inks, *blends]) for part in colour])
    return image


class _Canvas:
    """Places are pixels, as x + iy with y downwards."""

    def __init__(self, height: int, colour: Colour) -> None:
        self.image = Image.new("RGB", (WIDTH * _FINE, height * _FINE), colour)
        self._draw = ImageDraw.Draw(self.image)

    def polygon(self, points: np.ndarray, colour: Colour) -> None:
        if len(points) > 1:
            self._draw.polygon(self._flat(points), colour)

    def line(self, points: np.ndarray, colour: Colour, width: float) -> None:
        self._draw.line(self._flat(points), colour, round(width * _FINE))

    def disc(self, centre: complex, radius: float, colour: Colour, rim: float = 0.0) -> None:
        bounds = self._flat(centre + radius * np.array([-1 - 1j, 1 + 1j]))
        self._draw.ellipse(bounds, None if rim else colour, colour, round(rim * _FINE))

    def text(
        self, at: complex, words: str, colour: Colour, size: int, anchor: str, bold: bool = False
    ) -> None:
        place = at.real * _FINE, at.imag * _FINE
        self._draw.text(place, words, colour, _font(size, bold), anchor)

    @staticmethod
    def _flat(points: np.ndarray) -> list[float]:
        pixels = np.array(points, complex).view(float) * _FINE
        return list(np.clip(pixels, -100 * WIDTH, 100 * WIDTH).tolist())


class _Painter:
    def __init__(self, shots: list[Shot], settings: ControllerSettings, pace: float) -> None:
        self._settings, self._scale, self._palette = settings, settings.vehicle_scale, _palette()
        self._end, self._pace = max(shots[-1].time, settings.period), pace
        top_speed = max(abs(shot.speed) for shot in shots)
        gap = settings.desired_gap(top_speed) / 0.6
        span = max(_LEAST_SPAN * self._scale, _SPAN_TIME * top_speed * settings.speed_scale, gap)
        self._span = min(span, REACH * self._scale)
        self._chart = self._draw_chart(shots, top_speed)

    def frame(self, shot: Shot) -> Image.Image:
        """Return the picture of one shot."""
        canvas = self._canvas = _Canvas(HEIGHT, _GROUND if shot.scenery else _ASPHALT)
        # The camera looks at the path ahead, so that a bend stays in the picture.
        ahead = shot.path[round(0.6 * self._span / (REACH * self._scale) * (len(shot.path) - 1))]
        self._zoom = WIDTH / self._span * cmath.exp(-1j * cmath.phase(ahead))
        self._shot = shot
        if shot.scenery:
            self._draw_road(shot.scenery)
        else:
            self._draw_grid()
        self._draw_path()
        for sign in shot.scenery.signs if shot.scenery else ():
            self._draw_sign(sign)
        self._draw_figures()
        self._draw_words()
        canvas.image.paste(self._chart, (0, (HEIGHT - _FOOT) * _FINE))
        cursor = self._chart_x(shot.time) + 1j * np.array([HEIGHT - _FOOT + 4, HEIGHT - 4])
        canvas.line(cursor, _WHITE, 2)
        return canvas.image.reduce(_FINE).quantize(palette=self._palette, dither=Image.Dither.NONE)

    def _pixels(self, points: np.ndarray | complex) -> np.ndarray:
        middle = complex(_EGO_AT * WIDTH, (_HEAD + HEIGHT - _FOOT) / 2)
        return np.asarray(middle + np.conj(np.asarray(points) * self._zoom))

    def _from_the_map(self, points: np.ndarray | complex) -> np.ndarray:
        return np.asarray((points - self._shot.origin) / self._shot.facing)

    def _band(self, line: np.ndarray, half_width: float, colour: Colour) -> None:
        left = 1j * half_width * np.exp(1j * np.angle(np.gradient(line)))
        edges = self._pixels(np.array([line + left, line - left]))
        # In pieces, as the outline of a band that overlaps itself would leave holes.
        for start in range(0, len(line) - 1, 8):
            one, other = edges[:, start : start + 9]
            self._canvas.polygon(np.append(one, other[::-1]), colour)

    def _across(self, point: complex, along: complex, half_width: float) -> np.ndarray:
        return self._pixels(point + 1j * along * half_width * np.array([-1, 1]))

    def _draw_road(self, scenery: Scenery) -> None:
        centre, lane = self._from_the_map(scenery.centre), _LANE * self._scale
        self._band(centre, 1.5 * lane + _VERGE * self._scale, _ASPHALT)
        left = 0.5j * lane * np.exp(1j * np.angle(np.gradient(centre)))
        first = -round(scenery.stations[0] / (scenery.stations[1] - scenery.stations[0])) % 4
        for line in self._pixels(np.array([centre + left, centre - left])):
            for start in range(first, len(line) - 1, 4):
                self._canvas.line(line[start : start + 2], _GREY, 1.5)

    def _draw_grid(self) -> None:
        spacing = _GRID * self._scale
        steps = np.arange(-(count := math.ceil(self._span / spacing)), count + 1)
        points = (np.round(self._shot.origin / spacing) + steps + 1j * steps[:, None]) * spacing
        for point in self._pixels(self._from_the_map(points)).ravel():
            if 0 < point.real < WIDTH and 0 < point.imag < HEIGHT:
                self._canvas.disc(point, 1.5, _DIM)

    def _draw_path(self) -> None:
        path, stop, half_width = self._shot.path, self._shot.stop, self._settings.corridor_width / 2
        if stop:
            path = path[: max(int(np.argmin(np.abs(path - stop[0]))) + 1, 2)]
        self._band(path, half_width, _PATH)
        if stop:
            self._canvas.line(self._across(*stop, half_width * 1.4), _RED, 5)

    def _draw_sign(self, sign: Sign) -> None:
        canvas, lane = self._canvas, _LANE * self._scale
        point, along = complex(self._from_the_map(sign.point)), sign.along / self._shot.facing
        post = complex(self._pixels(point - 1j * along * 1.6 * lane))
        post += 20 * cmath.exp(1j * cmath.phase(post - self._pixels(point)))
        if sign.kind.isdigit():
            canvas.disc(post, 15, _RED)
            canvas.disc(post, 11.5, _WHITE)
            canvas.text(post, sign.kind, _PANEL, 12, "mm", bold=True)
            return
        canvas.line(self._across(point + along * lane / 8, along, 1.5 * lane), _WHITE, 3)
        half = complex(25, 10)
        corners = np.array([half, -half.conjugate(), -half, half.conjugate()])
        canvas.polygon(post + corners, _RED if sign.kind == "line" else _PANEL)
        if sign.kind in _LIGHTS:
            for place, (name, colour) in enumerate(_LIGHTS.items(), -1):
                canvas.disc(post + 15 * place, 6, colour if name == sign.kind else _ASPHALT)
        else:
            canvas.text(post, "STOP" if sign.kind == "line" else "GOAL", _WHITE, 12, "mm", True)

    def _draw_figures(self) -> None:
        shot, canvas = self._shot, self._canvas
        rear = self._settings.ego_front_offset - CAR_LENGTH * self._scale
        self._draw_body(self._pixels(car_outline(rear, 1, self._scale)), _EGO)
        for figure in sorted(shot.figures, key=lambda figure: figure.decides):
            corners = self._pixels(figure.corners)
            colour = _REASONS[shot.explanation.source][1] if figure.decides else _GREY
            radius = float(np.abs(corners - corners.mean()).max())
            if radius < _SMALLEST_FIGURE:
                canvas.disc(corners.mean(), _SMALLEST_FIGURE + 1.5, _PANEL)
                canvas.disc(corners.mean(), _SMALLEST_FIGURE, colour)
            else:
                self._draw_body(corners, colour)
            if figure.decides and radius < 3 * _SMALLEST_FIGURE:
                canvas.disc(corners.mean(), radius + 12, colour, rim=2)

    def _draw_body(self, corners: np.ndarray, colour: Colour) -> None:
        """Cut a box's corners, and give it a windscreen, so that it shows which way it faces."""
        if len(corners) != 4:
            self._canvas.polygon(corners, colour)
            return
        centre, ahead, left = corners.mean(), corners[0] - corners[1], corners[1] - corners[2]

        def shape(*half: tuple[float, float]) -> np.ndarray:
            mirrored = [*half, *((x, -y) for x, y in reversed(half))]
            return np.array([centre + x * ahead + y * left for x, y in mirrored])

        self._canvas.polygon(shape((0.5, 0.3), (0.42, 0.5), (-0.45, 0.5), (-0.5, 0.38)), colour)
        self._canvas.polygon(shape((0.24, 0.38), (0.08, 0.32)), _PANEL)

    def _draw_words(self) -> None:
        shot, canvas, right = self._shot, self._canvas, WIDTH - _MARGIN
        canvas.polygon(np.array([0, WIDTH, WIDTH + 1j * _HEAD, 1j * _HEAD]), _PANEL)
        why = shot.explanation
        words, colour = _REASONS[why.source]
        if why.source == STOP and shot.status is Status.HOLD:
            words = "Waiting at the plan's stop"
        canvas.text(_MARGIN + 27j, words, colour, 19, "ls", bold=True)
        canvas.text(_MARGIN + 47j, f"{shot.status.label} · {why}", _GREY, 13, "ls")
        canvas.text(right + 27j, f"{abs(shot.speed):.1f} m/s", _WHITE, 19, "rs", bold=True)
        command = f"command {round(shot.command, 1) + 0.0:+.1f} m/s²"
        canvas.text(right + 47j, command, _GREY, 13, "rs")

    def _chart_x(self, time: float) -> float:
        return _MARGIN + (WIDTH - 2 * _MARGIN - 110) * time / self._end

    def _draw_chart(self, shots: list[Shot], top_speed: float) -> Image.Image:
        """Return the speed over the run, coloured by what decided."""
        canvas, base = _Canvas(_FOOT, _PANEL), _FOOT - 6
        for pair in itertools.pairwise(shots):
            places = np.array([self._chart_x(shot.time) for shot in pair])
            heights = np.array([abs(shot.speed) for shot in pair]) / (top_speed or 1.0)
            tops = places + 1j * (base - 2 - heights * (_FOOT - 15))
            colour = _REASONS[pair[0].explanation.source][1]
            canvas.polygon(np.append(tops, places[::-1] + 1j * base), colour)
        canvas.text(WIDTH - _MARGIN + 19j, f"speed over {self._end:.0f} s", _GREY, 12, "rs")
        canvas.text(WIDTH - _MARGIN + 36j, f"played at {self._pace:g}×", _GREY, 12, "rs")
        return canvas.image
