"""Train the two perceptrons that read the network's maps, and write them as ONNX.

    python training/train_scorers.py

One scores masks, and one says what a pixel outside the floes is. They learn from whole generated
pictures that the network has not seen, so train them again whenever it changes.
"""

import argparse
import itertools
from collections.abc import Iterator

import cv2
import numpy as np
import torch
from layouts import ice_edge, lumps, open_water, random_layout, slabs
from scenes import Scene, make_scene, zoomed_water
from torch import nn
from unet import export

from icenav_ros.perception import network
from icenav_ros.perception.contrast import is_featureless
from icenav_ros.perception.exposure import despiked
from icenav_ros.perception.sea.masks import choose_floes, describe_masks
from icenav_ros.perception.sea.profile import describe_pixels
from icenav_ros.perception.sea.pyramid import WATER, Pyramid

PIXELS = 400  # that are drawn from each picture
STEPS = 15000
Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # features, targets and weights


def make_scenes(rng: np.random.Generator) -> list[Scene]:
    """Return scenes of one layout, of lumps, of open water, and of plain, straight-edged ice."""
    scenes = [make_scene(rng, *layout) for layout in (*2 * [random_layout(rng)], lumps(rng))]
    scenes += [make_scene(rng, open_water(), 0), strange_water(rng), strange_water(rng)]
    return [*scenes, make_scene(rng, *rng.choice([ice_edge, slabs])(rng), plain=True)]


def strange_water(rng: np.random.Generator) -> Scene:
    """Return water that the network has not learnt, and so makes mistakes in, as in real water."""
    scene = zoomed_water(rng, (0.4, 1.6), largest=500)
    grey, seen = np.float32(scene.picture), scene.picture > 0
    if rng.random() < 0.4 and seen.any():  # troughs for crests, and shadows for glints
        grey = grey[seen].max() + grey[seen].min() - grey
    if rng.random() < 0.6:  # as cameras sharpen and flatten the light
        grey += rng.uniform(0.5, 3) * (grey - cv2.GaussianBlur(grey, (0, 0), rng.uniform(1, 12)))
    return scene._replace(picture=np.uint8(grey.clip(1, 255)) * seen)


def read(scene: Scene, rng: np.random.Generator) -> list[Pyramid]:
    """Return a scene's pyramid after a change of gain and black level, and its quick one."""
    grey, seen = scene.picture, scene.picture > 0
    if rng.random() < 0.25:
        gain = rng.uniform(0.35, 1)
        grey = np.uint8(gain * grey + rng.uniform(0, min(255 * (1 - gain), 90)))
    if is_featureless(grey := despiked(grey), seen):
        return []
    full = Pyramid.of(grey, seen, rng.choice([1, 1, 2**0.5, 2**0.5, 2]), 2**0.5, 2)
    halved = [level._replace(proposals=level.proposals[:1]) for level in full.levels[::2]]
    return [full, full._replace(levels=halved, step=2.0)]


def mask_rows(pyramid: Pyramid, labels: np.ndarray) -> Rows:
    """The targets are whether a mask shares half the union with a floe, and that share."""
    overlaps, areas = [], []
    for _, masks in pyramid.proposals():
        # Both are compared on the finer one's pixels.
        size = max(masks.labels.shape, labels.shape)[::-1]
        own, true = (
            cv2.resize(each, size, interpolation=cv2.INTER_NEAREST_EXACT).ravel()
            for each in (masks.labels, labels)
        )
        counts = np.bincount(own, minlength=len(masks.areas)), np.bincount(true)
        both = (own > 0) & (true > 0)
        pairs, common = np.unique(own[both] * len(counts[1]) + true[both], return_counts=True)
        mask, floe = np.divmod(pairs, len(counts[1]))
        best = np.zeros(len(masks.areas))
        np.maximum.at(best, mask, common / (counts[0][mask] + counts[1][floe] - common))
        overlaps.append(best[masks.masks])
        areas.append(masks.shares[masks.masks])
    overlap, area = np.concatenate(overlaps), np.concatenate(areas)
    # Large floes are few and matter most, and so does each mask of a picture that has few.
    weights = (1 + 15 * np.sqrt(area)) / np.sqrt(len(area) + 20)
    targets = np.column_stack([np.clip(5 * overlap - 2, 0, 1), overlap])
    return np.float32(describe_masks(pyramid)), targets, weights


def pixel_rows(pyramid: Pyramid, scene: Scene, rng: np.random.Generator) -> Rows:
    """The targets are whether a pixel is open water, and whether it is ice."""
    free = pyramid.seen * np.uint8(255)
    choose_floes(pyramid, free)
    planes, shared = describe_pixels(pyramid, free)
    truth = np.dstack([scene.maps[WATER], scene.ice, free]).astype(np.float32)
    truth = cv2.resize(truth, planes.shape[1::-1])
    rows, cols = rng.integers(planes.shape[:2], size=(PIXELS, 2)).T
    features = np.column_stack([planes[rows, cols], np.tile(shared, (PIXELS, 1))])
    return features, truth[rows, cols, :2], truth[rows, cols, 2] / 255


def fit(name: str, examples: list[Rows], widths: list[int]) -> None:
    """Write a perceptron, with the scaling of its features folded in."""
    features, targets, weights = (
        torch.from_numpy(np.concatenate(each)).float() for each in zip(*examples, strict=True)
    )
    mean, spread = features.mean(dim=0), features.std(dim=0) + 1e-3
    sizes = [features.shape[1], *widths, 2]
    layers = [nn.Linear(*pair) for pair in itertools.pairwise(sizes)]
    model = nn.Sequential(*(each for layer in layers for each in (layer, nn.ReLU())))[:-1]
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.004, total_steps=STEPS)
    for rows in torch.multinomial(weights, 512 * STEPS, replacement=True).view(STEPS, -1):
        # Real pictures differ from these, so no feature is to be trusted finely.
        batch = (features[rows] - mean) / spread + 0.7 * torch.randn(len(rows), sizes[0])
        loss = nn.functional.binary_cross_entropy_with_logits(model(batch), targets[rows])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    print(f'{name}: {len(features)} rows, loss {loss.item():.3f}', flush=True)
    layers[0].weight.data /= spread
    layers[0].bias.data -= layers[0].weight.data @ mean
    export(model, features[:1], {0: 'rows'}, network.FOLDER / f'{name}.onnx')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--layouts', type=int, default=300)
    parser.add_argument('--seed', type=int, default=9)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.manual_seed(args.seed)
    rng = np.random.default_rng(args.seed)

    def pictures() -> Iterator[tuple[Pyramid, Scene]]:
        scenes = (scene for _ in range(args.layouts) for scene in make_scenes(rng))
        return ((pyramid, scene) for scene in scenes for pyramid in read(scene, rng))

    fit('masks', [mask_rows(pyramid, scene.labels) for pyramid, scene in pictures()], [64, 32])
    fit('pixels', [pixel_rows(*each, rng) for each in pictures()], [32, 16])  # needs the floes


if __name__ == '__main__':
    main()
