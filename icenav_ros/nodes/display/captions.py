"""The words round the channel in rviz2, which has no way to write on its window."""

import math
import textwrap
from typing import NamedTuple

import numpy as np

from icenav_ros.nodes.display.framing import WINDOW, Framing
from icenav_ros.nodes.display.scene import IDLE, LEVEL_COLOURS, Shape, ring_radius
from icenav_ros.nodes.display.situation import Situation
from icenav_ros.study import palette
from icenav_ros.world.arrays import Floats
from icenav_ros.world.pose import rotation

_HALF_WIDTH = WINDOW[0] / 2 - 20  # pixels
_LINE = 125  # characters that fit the window
_REMARKS = 3
_TAG_HEIGHT = 0.2  # ship lengths


class Label(NamedTuple):
    """A line of text, upright in every view."""

    name: str
    text: str
    at: Floats  # m, its middle
    height: float  # m
    colour: str


def backdrop(framing: Framing) -> list[Shape | Label]:
    """Return a bar of a round length, and the banner that shows once that of `status` expires."""
    most = 0.2 * WINDOW[0] * framing.pixel
    unit = 10.0 ** math.floor(math.log10(most))
    metres = max(step * unit for step in (1, 2, 5) if step * unit <= most)
    left = -framing.half_size[0]
    right = left + metres / framing.pixel
    bar = framing.below([(left, -12), (left, -18), (right, -18), (right, -12)])
    (at,) = framing.below([((left + right) / 2, -32)])
    return [
        Shape('scale', [bar], palette.INK, 1.5),
        Label('scale', f'{metres:g} m', at, 18 * framing.pixel, palette.INK),
        *_banner('not_live', 'NOT LIVE: paused, ended or cut off', IDLE, framing),
    ]


def status(situation: Situation, framing: Framing) -> list[Shape | Label]:
    """Return a banner with the ship's state and its cause, the figures, and what else is wrong."""
    (level, word), cause = situation.headline()
    colour, pixel = LEVEL_COLOURS[level], framing.pixel
    second, third = framing.above([(0, 54), (0, 24)])
    rows = framing.below([(0, -58 - 25 * row) for row in range(_REMARKS)])
    lines = [(_cut(each.text), LEVEL_COLOURS[each.level]) for each in situation.remarks()]
    lines += [('', colour)] * _REMARKS
    return [
        *_banner('state', word, colour, framing),
        Label('words', _cut(cause), second, 20 * pixel, colour if level else palette.INK),
        Label('words', '   |   '.join(situation.figures()), third, 20 * pixel, palette.INK),
        *(
            Label('words', text, at, 20 * pixel, ink)
            for (text, ink), at in zip(lines, rows, strict=False)
        ),
        _tag(situation, framing, word if level else '', colour),
    ]


def _banner(name: str, word: str, colour: str, framing: Framing) -> list[Shape | Label]:
    corners = [(-_HALF_WIDTH, 74), (_HALF_WIDTH, 74), (_HALF_WIDTH, 114), (-_HALF_WIDTH, 114)]
    (middle,) = framing.above([(0, 94)])
    return [
        Shape(name, [framing.above(corners)], colour),
        Label(name, _cut(word), middle, 28 * framing.pixel, '#ffffff'),
    ]


def _tag(situation: Situation, framing: Framing, word: str, colour: str) -> Label:
    """Return the state again beside the ship, for a view that follows it."""
    height = max(_TAG_HEIGHT * situation.settings.vessel.length, 11 * framing.pixel)
    if situation.state is None:
        return Label('state', '', np.zeros(2), height, colour)
    up = rotation(framing.centre.heading)[:, 1]
    at = situation.state.pose[:2] + (ring_radius(situation, framing) + height) * up
    return Label('state', word or f'{situation.state.speed:.2f} m/s', at, height, colour)


def _cut(text: str) -> str:
    return textwrap.shorten(text, _LINE, placeholder=' ...')
