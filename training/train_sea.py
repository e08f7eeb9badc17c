"""Train the network of profile `sea` on generated pictures. Seeded and single-threaded.

pip install torch onnx
python training/train_sea.py [--start NETWORK]
"""

import cv2
import numpy as np
import torch
from layouts import SIZE, ice_edge, log_uniform, open_water, random_layout, slabs
from scenes import Scene, make_scene, zoomed_water
from torch.nn import functional
from unet import UNet, parse_arguments, planes_of, train

from icenav_ros.perception.sea.scales import features_of, straightened, stretched

WIDTHS = (16, 32, 48, 64, 64)
RESIDUALS = {'again1': 2, 'again2': 3, 'again3': 4, 'refine1': 1, 'refine2': 2, 'refine3': 3}
CROP, BATCH = 128, 4
PAINTINGS = 3  # of each layout
HARD = 0.1  # the loss from which an example is drawn most often
LEVEL = 30  # examples are kept as bytes, with this many levels to 1


def make_scenes(rng: np.random.Generator) -> list[Scene]:
    """Return scenes of one layout, of open water, and of ice with straight edges."""
    layout = random_layout(rng)
    water = make_scene(rng, open_water(), 0), zoomed_water(rng, (0.25, 2))
    # Without these, plain ice passes for a wall or a mast that calm water mirrors.
    straight = make_scene(rng, *rng.choice([ice_edge, slabs])(rng), plain=rng.random() < 0.6)
    return [*(make_scene(rng, *layout) for _ in range(PAINTINGS)), *water, straight]


def emphasis(scene: Scene) -> np.ndarray:
    """Return what counts more: shores and contacts, which part floes, and the smallest floes."""
    labels, square = np.float32(scene.labels), np.ones((5, 5), np.uint8)
    contacts = cv2.dilate(labels, square) > cv2.erode(np.where(labels, labels, np.inf), square)
    floe, interior = scene.maps[:2]
    # Any more, and the network sees shores across real floes.
    return 0.3 * (np.maximum(floe - interior, contacts) + (scene.radii < 6) * floe)


def make_examples(seed: int) -> list[np.ndarray]:
    """Return scenes as four input maps, four target maps, and their emphasis."""
    rng, examples = np.random.default_rng(seed), []
    for scene in make_scenes(rng):
        seen = scene.picture > 0
        shade = stretched(scene.picture, seen)
        shade = straightened(shade, seen) if rng.random() < 0.6 else shade
        if rng.random() < 0.4:  # part of a wider picture, which is darker or brighter elsewhere
            has_ice = scene.labels.any()
            span = log_uniform(rng, 0.45 if has_ice else 0.1, 1)
            shade = span * shade + (1 - span) * rng.random() * (1 if rng.random() < 0.4 else 0.3)
        maps = np.rint(LEVEL * np.array([*features_of(shade, seen), *scene.maps, emphasis(scene)]))
        examples.append(np.moveaxis(maps[:, :SIZE, :SIZE], 0, -1).astype(np.int8, order='C'))
    return examples


def crop_of(example: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    row, col = rng.integers(np.subtract(example.shape[:2], CROP - 1))
    crop = np.rot90(example[row : row + CROP, col : col + CROP], rng.integers(4))
    return crop[::-1] if rng.random() < 0.5 else crop


def main() -> None:
    args = parse_arguments('sea', __doc__, layouts=1700, steps=80000)
    seeds = range(100_000 * args.seed, 100_000 * args.seed + args.layouts)
    examples = [example for seed in seeds for example in make_examples(seed)]
    rng, hardness = np.random.default_rng(args.seed), np.full(len(examples), HARD)
    worth = torch.tensor([1, 1, 1, 0.7])[:, None, None]

    def next_loss(network: UNet) -> torch.Tensor:
        # Little is learnt from water that is already known for water (hard example mining).
        odds = hardness.clip(HARD / 4, HARD)
        drawn = rng.choice(len(examples), BATCH, p=odds / odds.sum())
        batch = planes_of(np.stack([crop_of(examples[index], rng) for index in drawn])) / LEVEL
        inputs, targets, more = (
            part.contiguous(memory_format=torch.channels_last) for part in batch.split(4, dim=1)
        )
        losses = functional.binary_cross_entropy_with_logits(
            network(inputs), targets, worth * (1 - inputs[:, 3:]) * (1 + more), reduction='none'
        ).mean(dim=(1, 2, 3))
        hardness[drawn] = 0.6 * hardness[drawn] + 0.4 * losses.detach().numpy()
        return losses.mean()

    train(UNet(WIDTHS, RESIDUALS, 4), next_loss, args)


if __name__ == '__main__':
    main()
