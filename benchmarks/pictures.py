"""Floe F1 on labelled pictures, as they are and exposed, stored and scaled in other ways.

    python benchmarks/pictures.py sea FOLDER --metres-per-pixel 0.05
    python benchmarks/pictures.py tank FOLDER --metres-per-pixel 0.0039432

NAME.png has its floes in NAME_mask.png, and a match shares half the union with one. NAME.jpg has
their centres in NAME_centres.csv, and a match holds exactly one. What lies at the edge of the view,
or is smaller than 95% of the labelled floes, is not counted as false.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import tifffile

from icenav_ros.perception.files.pictures import load_picture
from icenav_ros.perception.photograph import read_photograph, seen_in
from icenav_ros.perception.raster import filled
from icenav_ros.world.settings import Settings, load_settings


def hot(values: np.ndarray, level: int) -> np.ndarray:
    values[tuple(np.random.default_rng(0).integers(0, values.shape[:2], (30, 2)).T)] = level
    return values


def zoomed(zoom: float) -> Callable[[np.ndarray], np.ndarray]:
    how = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    return lambda pixels: cv2.resize(pixels, None, fx=zoom, fy=zoom, interpolation=how)


CHANGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    'original': lambda pixels: pixels,
    'gain 0.4': lambda pixels: np.uint8(0.4 * pixels + 0.5),
    'black level 80': lambda pixels: np.uint8(80 + 0.65 * pixels),
    'gamma 0.5': lambda pixels: np.uint8(255 * (pixels / 255) ** 0.5),
    'gamma 2': lambda pixels: np.uint8(255 * (pixels / 255) ** 2 + 0.5),
    'hot pixels': lambda pixels: hot(pixels.copy(), 255),
    '12 bits, hot': lambda pixels: hot(pixels.astype(np.uint16) << 4, 65535),
    'x 0.7': zoomed(0.7),
    'x 2.5': zoomed(2.5),
}


def perceive(
    pixels: np.ndarray, width: float, height: float, settings: Settings
) -> tuple[list[np.ndarray], list[np.ndarray], bool]:
    """Return floes and unseen areas in metres from the top left, and whether it warned."""
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(path := Path(folder, 'a.tif'), pixels)
        picture = load_picture(path)
    seen = seen_in(picture.pixels, picture.seen)
    sighting = read_photograph(picture.pixels, width / pixels.shape[1], settings, seen)
    floes, unseen = (
        [outline * [1, -height / sighting.height] + [0, height] for outline in outlines]
        for outlines in (sighting.floes, sighting.unseen)
    )
    return floes, unseen, any('no data' not in doubt for doubt in sighting.doubts)


def counts(floes: list[np.ndarray], labels: np.ndarray, edge: np.ndarray, *, centres: bool) -> list:
    """Return how many floes are matched, false and labelled."""
    areas, matched, false = np.bincount(labels.ravel())[1:], set(), 0
    for floe in floes:
        x, y, width, height = cv2.boundingRect(floe)
        window = np.s_[y : y + height, x : x + width]
        mask = filled([floe - np.int32([x, y])], labels[window].shape) > 0
        common = np.bincount(labels[window][mask], minlength=len(areas) + 1)[1:]
        shares = common / (common.sum() or 1) if centres else common / (areas + mask.sum() - common)
        if shares.max() >= (1 if centres else 0.5) and shares.argmax() not in matched:
            matched.add(shares.argmax())
        elif centres and common.any():
            false += 1
        else:
            false += mask.sum() >= np.percentile(areas, 5) and not edge[window][mask].any()
    return [len(matched), false, len(areas)]


def labels_of(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    if path.suffix == '.png':
        return cv2.connectedComponents(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))[1]
    cols, rows = np.rint(np.loadtxt(path, delimiter=',', skiprows=1) - 1).astype(int).T
    labels = np.zeros(shape, np.int32)
    labels[rows, cols] = 1 + np.arange(len(rows))
    return labels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('profile', choices=['tank', 'sea'])
    parser.add_argument('folder', type=Path)
    parser.add_argument('--metres-per-pixel', type=float, required=True)
    parser.add_argument('--names', default='*', help='a pattern')
    parser.add_argument('--changes', nargs='+', choices=CHANGES, default=CHANGES)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    settings = load_settings(overrides={'perception.profile': arguments.profile})
    scale = arguments.metres_per_pixel
    tail, suffix = ('_mask.png', '.png') if arguments.profile == 'sea' else ('_centres.csv', '.jpg')
    for change in arguments.changes:
        total, worst, silent, started = np.zeros(3), 0.0, 0.0, time.process_time()
        for path in sorted(arguments.folder.glob(arguments.names + tail)):
            pixels = load_picture(path.with_name(path.name.replace(tail, suffix))).pixels
            rows, cols = pixels.shape[:2]
            labels, changed = labels_of(path, (rows, cols)), CHANGES[change](pixels)
            *found, warned = perceive(changed, cols * scale, rows * scale, settings)
            floes, unseen = (
                [np.int32(np.rint(o / scale - 0.5).clip(0, [cols - 1, rows - 1])) for o in each]
                for each in found
            )
            in_view = np.uint8(np.atleast_3d(pixels).any(axis=2) | (arguments.profile == 'tank'))
            edge = cv2.erode(in_view, np.ones((11, 11), np.uint8), borderValue=0) == 0
            total += counts(floes, labels, edge, centres=arguments.profile == 'tank')
            lost = np.mean(filled(floes + unseen, (rows, cols))[labels > 0] == 0)
            worst, silent = max(worst, lost), max(silent, lost * (not warned))
        print(
            f'{change:<15} F1 {2 * total[0] / total.sum():.3f}, found {total[0] / total[2]:.0%}; '
            f'ice taken for water at worst {worst:.1%}, unwarned {silent:.1%}; '
            f'{time.process_time() - started:.0f} s',
            flush=True,
        )


if __name__ == '__main__':
    main()
