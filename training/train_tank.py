"""Train the network of profile `tank` on generated thumbnails. Seeded and single-threaded.

    pip install torch onnx
    python training/train_tank.py [--start NETWORK]

Each thumbnail is put together afresh from layers: ice, floor, markings, light and lamps. Unlike the
network of `sea`, this one is shown the grey levels, since paint differs from ice in little else.
"""

import cv2
import numpy as np
import torch
from floors import marking, paint_floor, paint_lamps
from layouts import (
    SIZE,
    Random,
    ice_edge,
    log_uniform,
    noise,
    ramp,
    random_layout,
    sawn_pieces,
    sawn_sheet,
)
from scenes import paint_ice
from torch.nn import functional
from unet import UNet, parse_arguments, planes_of, train
from water import across, paint_water

from icenav_ros.perception.tank.levels import features_of

WIDTHS = (8, 12, 20, 32, 32)
RESIDUALS = {'again2': 3, 'again3': 4}
SIDE, BATCH = 112, 8
LAYOUTS = random_layout, sawn_pieces, sawn_sheet, ice_edge


def ice_layer(rng: Random) -> np.ndarray:
    """Return planes of the share that is ice, and of its brightness."""
    layout, largest = rng.choice(LAYOUTS, p=[0.6, 0.28, 0.06, 0.06])(rng)
    top = rng.normal(1, rng.uniform(0, 0.1), len(layout.radii))[layout.labels]
    top += log_uniform(rng, 0.01, 0.6) * (paint_ice(rng, layout, largest) - 1)
    is_kept = rng.random(len(layout.radii)) < (
        log_uniform(rng, 0.01, 1) if rng.random() < 0.3 else 1
    )
    cover = ramp(layout.depth + rng.uniform(0, 0.8)) * is_kept[layout.labels]
    if rng.random() < 0.1:  # brash
        crumbs = ramp(2 * noise(rng, log_uniform(rng, 1.5, 5)) - rng.uniform(0, 1))
        cover = np.maximum(cover, crumbs * ramp(3 * noise(rng, 120)))
    return np.dstack([cover, top])


class Thumbnails:
    """Pools of layers, and the examples that are made of them."""

    def __init__(self, rng: Random, count: int) -> None:
        self._rng = rng
        painters = {
            'ice': ice_layer,
            'floor': paint_floor,
            'marking': marking,
            'lamps': paint_lamps,
            'waves': paint_water,
            'light': lambda rng: noise(rng, rng.uniform(150, 400)),
            'slope': across,
        }
        self._pools = {
            name: [np.float32(paint(rng)) for _ in range(count if name == 'ice' else count // 2)]
            for name, paint in painters.items()
        }

    def _layer(self, name: str, least: float = 0.5) -> np.ndarray:
        """Return a random part of a layer, from `least` thumbnails across to all of it."""
        rng, pool = self._rng, self._pools[name]
        side = round(log_uniform(rng, least * SIDE, SIZE))
        row, col = rng.integers(SIZE - side + 1, size=2)
        part = pool[rng.integers(len(pool))][row : row + side, col : col + side]
        if side > 1.5 * SIDE and least < 1:  # the others are smooth
            part = cv2.resize(part, (2 * SIDE, 2 * SIDE))
        return np.rot90(cv2.resize(part, (SIDE, SIDE)), rng.integers(4))

    def example(self) -> np.ndarray:
        """Return the network's inputs, then the targets: ice, and dark pieces."""
        rng, kind = self._rng, self._rng.random()
        ice, top = np.moveaxis(self._layer('ice', 0.3), -1, 0)
        ice, dark = ice * (kind > 0.28), 0 * ice
        ratio = log_uniform(rng, 2, 7) if rng.random() < 0.9 else rng.uniform(1.3, 2)
        if kind > 0.9 and 0.03 < ice.mean() < 0.55:  # dark ice, which is to be warned of
            dark, top = ice, self._layer('floor').clip(0.7, 1.3) ** rng.random()
            ice = 1 - ice
        # With hardly a shore in view, only its brightness can tell ice.
        is_bright = dark.any() or ice.mean() > rng.uniform(0.65, 0.9)
        white = rng.uniform(150, 265) if is_bright or rng.random() < 0.78 else rng.uniform(55, 150)
        floor = self._floor(ratio) / ratio
        scene = self._lit(floor + (top - floor) * ice)
        if rng.random() < 0.04:  # mist or a mirrored ceiling, under which nothing can be told
            veil = ramp(rng.uniform(2, 8) * (self._layer('slope', 3) - rng.uniform(0.05, 0.35)))
            scene += veil * (rng.uniform(0.7, 1) - scene)
            ice = ice + ramp(3 * veil - 1.5) * (0.5 - ice)
        scene = white * scene
        for _ in range(rng.integers(3)):
            scene += 200 * self._layer('lamps', 0.7) * (1 - rng.uniform(0, 0.8) * ice)
        grey = self._exposed(scene, is_changed=not is_bright and rng.random() < 0.3)
        return np.dstack([*features_of(grey, self._inside()), ice, dark])

    def _floor(self, ratio: float) -> np.ndarray:
        """Return the water. What is painted under it is never near as white as ice."""
        rng = self._rng
        floor = self._layer('waves' if rng.random() < 0.12 else 'floor') ** rng.uniform(0.2, 1)
        for _ in range(rng.integers(4)):
            shade = rng.uniform(1.2, 2.4) if rng.random() < 0.55 else rng.uniform(0.1, 0.7)
            floor = floor + self._layer('marking', 0.9) * (shade - floor)
        paint = np.minimum(floor, 1 + rng.uniform(0.2, 0.5) * (ratio - 1))
        return paint + 0.1 * (floor - paint)

    def _lit(self, scene: np.ndarray) -> np.ndarray:
        rng = self._rng
        light = log_uniform(rng, 0.02, 0.3) * self._layer('light', 2)
        light += log_uniform(rng, 0.02, 1.2) * self._layer('slope', 3)
        if rng.random() < 0.12:  # the shadow of a carriage
            edge = self._layer('slope', 3) - rng.uniform(-0.2, 0.3)
            light -= rng.uniform(0.3, 1.1) * ramp(log_uniform(rng, 8, 200) * edge)
        sheen = log_uniform(rng, 0.005, 0.25) * ramp(0.5 * self._layer('light', 1) - 0.3)
        return scene * np.exp(light - np.quantile(light[::8, ::8], 0.7)) + sheen

    def _exposed(self, scene: np.ndarray, *, is_changed: bool) -> np.ndarray:
        rng = self._rng
        blur = log_uniform(rng, 0.2, 0.8) * (1 + 2 * (rng.random(2) < 0.05))
        pixels = cv2.GaussianBlur(np.float32(scene), (0, 0), blur[0], sigmaY=blur[1]).clip(0, 255)
        if is_changed:
            pixels = 255 * (pixels / 255) ** log_uniform(rng, 0.5, 2)
            gain = rng.uniform(0.35, 1)
            pixels = gain * pixels + rng.uniform(0, min(255 * (1 - gain), 90))
        pixels += log_uniform(rng, 0.05, 3) * rng.standard_normal(pixels.shape, dtype=np.float32)
        return np.rint(pixels).clip(0, 255).astype(np.uint8)

    def _inside(self) -> np.ndarray:
        inside = np.ones((SIDE, SIDE), bool)
        for _ in range(self._rng.choice([0, 0, 0, 1, 1, 2, 3])):
            inside &= self._layer('slope', 3) < self._rng.uniform(0.15, 0.5)
        return inside


def main() -> None:
    args = parse_arguments('tank', __doc__, layouts=800, steps=30000)
    thumbnails = Thumbnails(np.random.default_rng(args.seed), args.layouts)

    def next_loss(network: UNet) -> torch.Tensor:
        batch = planes_of(np.stack([thumbnails.example() for _ in range(BATCH)]))
        inputs, targets = (
            part.contiguous(memory_format=torch.channels_last) for part in batch.split(4, dim=1)
        )
        logits = network(inputs)
        # Floes and markings are small against a view, and matter more than their area says.
        stands_out = functional.avg_pool2d(inputs[:, 1:2].abs().clamp(0, 1), 3, 1, 1)
        weight = (1 - inputs[:, 3:]) * (0.5 + 2 * stands_out)
        return functional.binary_cross_entropy_with_logits(logits, targets, weight)

    train(UNet(WIDTHS, RESIDUALS, 2), next_loss, args)


if __name__ == '__main__':
    main()
