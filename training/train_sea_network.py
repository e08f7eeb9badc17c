"""Train the network of profile `sea` on generated pictures, and write its weights.

    pip install torch
    python training/train_sea_network.py [--start WEIGHTS]

Seeded and single-threaded.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import torch
from sea_layouts import log_uniform, open_water, random_layout
from sea_scenes import Scene, make_scene
from torch import nn
from torch.nn import functional

from icenav_ros.perception.sea.network import DEEP, LEVELS, WEIGHTS_FILE, features_of, stretched
from icenav_ros.perception.sea.scales import straightened

WIDTHS = (16, 24, 32, 48, 64)
CROP, BATCH = 128, 4
PAINTINGS = 3  # of each layout
LEVEL = 30  # examples are kept as bytes, with this many levels to 1


class UNet(nn.Module):
    """The network that `sea.network.predict` runs."""

    def __init__(self) -> None:
        super().__init__()
        shapes = {'stem': (4, WIDTHS[0], 3), 'head': (WIDTHS[0], 4, 1)}
        for level in range(LEVELS):
            fine, coarse = WIDTHS[level : level + 2]
            shapes[f'down{level}'], shapes[f'deepen{level}'] = (
                (fine, coarse, 3),
                (coarse, coarse, 3),
            )
            shapes[f'narrow{level}'], shapes[f'up{level}'] = (coarse, fine, 1), (fine, fine, 3)
            if level >= DEEP:
                shapes[f'again{level}'] = coarse, coarse, 3
        self.layers = nn.ModuleDict(
            {name: nn.Conv2d(*shape, padding=shape[2] // 2) for name, shape in shapes.items()}
        )
        for name, layer in self.layers.items():
            nn.init.kaiming_normal_(layer.weight)
            layer.weight.data *= 0.4 if name.startswith('again') else 1

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        def layer(values: torch.Tensor, name: str) -> torch.Tensor:
            return self.layers[name](values).relu_()

        skips = [layer(values, 'stem')]
        for level in range(LEVELS):
            pooled = functional.max_pool2d(skips[-1], 2)
            skips.append(layer(layer(pooled, f'down{level}'), f'deepen{level}'))
            if level >= DEEP:
                skips[-1] = skips[-1] + layer(skips[-1], f'again{level}')
        values = skips.pop()
        for level in reversed(range(LEVELS)):
            coarse = functional.interpolate(layer(values, f'narrow{level}'), scale_factor=2)
            values = layer(coarse + skips.pop(), f'up{level}')
        return self.layers['head'](values)

    def load(self, path: Path) -> None:
        with np.load(path) as stored, torch.no_grad():
            for name, layer in self.layers.items():
                if f'{name}.bias' not in stored:
                    continue
                layer.weight.copy_(torch.from_numpy(stored[f'{name}.kernel']).permute(3, 2, 0, 1))
                layer.bias.copy_(torch.from_numpy(stored[f'{name}.bias']))

    def save(self, path: Path) -> None:
        arrays = {'format_version': np.array(3)}
        for name, layer in self.layers.items():
            arrays[f'{name}.kernel'] = layer.weight.detach().permute(2, 3, 1, 0).half().numpy()
            arrays[f'{name}.bias'] = layer.bias.detach().half().numpy()
        np.savez_compressed(path, **{name: each.copy(order='C') for name, each in arrays.items()})


class Orthogonal(torch.optim.Optimizer):
    """Momentum, orthogonalised for each kernel (Muon). Steps are in proportion to the kernel."""

    def __init__(self, kernels: list[torch.Tensor], lr: float) -> None:
        super().__init__(kernels, {'lr': lr})
        for kernel in kernels:
            self.state[kernel] = {'mean': torch.zeros_like(kernel), 'norm': kernel.norm().item()}

    @torch.no_grad()
    def step(self) -> None:
        for kernel, state in self.state.items():
            state['mean'].lerp_(kernel.grad, 0.1)
            step = kernel.grad.lerp(state['mean'], 0.9).reshape(len(kernel), -1)
            step /= step.norm() + 1e-12
            for _ in range(4):  # Newton-Schulz
                gram = step @ step.T
                step = 3.4445 * step + (2.0315 * gram @ gram - 4.775 * gram) @ step
            size = self.param_groups[0]['lr'] * state['norm'] / (step.norm() + 1e-12)
            kernel.sub_(size * step.view(kernel.shape))
            kernel.mul_(state['norm'] / kernel.norm())


def make_scenes(rng: np.random.Generator) -> list[Scene]:
    """Return scenes of one layout, and one of open water."""
    layout = random_layout(rng)
    return [*(make_scene(rng, *layout) for _ in range(PAINTINGS)), make_scene(rng, open_water(), 0)]


def make_examples(seed: int) -> list[np.ndarray]:
    """Return scenes as four input maps, four target maps, and where the smallest floes are."""
    rng, examples = np.random.default_rng(seed), []
    for scene in make_scenes(rng):
        seen = scene.picture > 0
        shade = stretched(scene.picture, seen)
        shade = straightened(shade, seen) if rng.random() < 0.6 else shade
        if rng.random() < 0.4:  # part of a wider picture, which is darker or brighter elsewhere
            has_ice = scene.labels.any()
            span = log_uniform(rng, 0.45 if has_ice else 0.1, 1)
            shade = span * shade + (1 - span) * rng.random() * (1 if rng.random() < 0.4 else 0.3)
        small = (scene.radii < 6) * scene.maps[:1]
        maps = np.rint(LEVEL * np.concatenate([features_of(shade, seen), scene.maps, small]))
        examples.append(np.moveaxis(maps, 0, -1).astype(np.int8, order='C'))
    return examples


def draw_batch(examples: list[np.ndarray], rng: np.random.Generator) -> torch.Tensor:
    crops = []
    for index in rng.integers(len(examples), size=BATCH):
        row, col = rng.integers(len(examples[index]) - CROP + 1, size=2)
        crop = np.rot90(examples[index][row : row + CROP, col : col + CROP], rng.integers(4))
        crops.append(crop[::-1] if rng.random() < 0.5 else crop)
    return (torch.from_numpy(np.stack(crops)).float() / LEVEL).permute(0, 3, 1, 2)


def train(
    network: UNet, examples: list[np.ndarray], steps: int, rate: float, seed: int
) -> Iterator[None]:
    """Train, pausing now and then for the weights to be saved."""
    rng = np.random.default_rng(seed)
    kernels = [layer.weight for name, layer in network.layers.items() if name != 'head']
    rest = [each for each in network.parameters() if all(each is not k for k in kernels)]
    optimisers = Orthogonal(kernels, rate), torch.optim.Adam(rest, rate / 3)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min(step / 50, 1 - step / steps))
        for each in optimisers
    ]
    worth, losses = torch.tensor([1, 1, 1, 0.5])[:, None, None], []
    for step in range(1, steps + 1):
        batch = draw_batch(examples, rng)
        inputs, targets, small = (
            part.contiguous(memory_format=torch.channels_last) for part in batch.split(4, dim=1)
        )
        # Shores decide whether two floes part, so they count more, as do the smallest floes.
        weight = (
            worth * (1 - inputs[:, 3:]) * (1 + 1.5 * (targets[:, :1] - targets[:, 1:2]) + small)
        )
        loss = functional.binary_cross_entropy_with_logits(network(inputs), targets, weight)
        network.zero_grad()
        loss.backward()
        for each in (*optimisers, *schedules):
            each.step()
        losses.append(loss.item())
        if step % 1000 == 0 or step == steps:
            seconds = time.process_time()
            print(f'step {step}: loss {np.mean(losses[-1000:]):.4f}, {seconds:.0f} s', flush=True)
            yield


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--layouts', type=int, default=1000)
    parser.add_argument('--steps', type=int, default=24000)
    parser.add_argument('--rate', type=float, default=0.01)
    parser.add_argument('--seed', type=int, default=1)
    parser.add_argument('--start', type=Path, help='weights to go on from')
    parser.add_argument('--out', type=Path, default=WEIGHTS_FILE)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    network = UNet().to(memory_format=torch.channels_last)
    if args.start:
        network.load(args.start)
    seeds = range(100_000 * args.seed, 100_000 * args.seed + args.layouts)
    examples = [example for seed in seeds for example in make_examples(seed)]
    for _ in train(network, examples, args.steps, args.rate, args.seed):
        network.save(args.out)


if __name__ == '__main__':
    main()
