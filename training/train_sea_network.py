"""Train the network of profile `sea` on generated pictures, and write its weights.

    pip install torch
    python training/train_sea_network.py

Seeded and single-threaded.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
import torch
from sea_scenes import SIZE, make_scene
from torch import nn
from torch.nn import functional

from icenav_ros.perception.sea.network import LEVELS, WEIGHTS_FILE, contrast_features

WIDTHS = (8, 16, 32, 48, 64)
CROP, BATCH = 128, 6


def block(inputs: int, outputs: int, size: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, padding=size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """The network that `sea_network.predict` runs, with batch normalisation for training."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict({'stem': block(4, WIDTHS[0])})
        for level in range(LEVELS):
            fine, coarse = WIDTHS[level : level + 2]
            self.layers[f'down{level}'] = block(fine, coarse)
            self.layers[f'deepen{level}'] = block(coarse, coarse)
            self.layers[f'narrow{level}'] = block(coarse, fine, 1)
            self.layers[f'up{level}'] = block(fine, fine)
        self.head = nn.Conv2d(WIDTHS[0], 3, 1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        skips = [self.layers['stem'](values)]
        for level in range(LEVELS):
            pooled = functional.max_pool2d(skips[-1], 2)
            skips.append(self.layers[f'deepen{level}'](self.layers[f'down{level}'](pooled)))
        values = skips.pop()
        for level in reversed(range(LEVELS)):
            coarse = functional.interpolate(self.layers[f'narrow{level}'](values), scale_factor=2)
            values = self.layers[f'up{level}'](coarse + skips.pop())
        return self.head(values)

    def save(self, path: Path) -> None:
        """Write the weights with the normalisation folded in."""
        self.eval()
        fused = {name: nn.utils.fuse_conv_bn_eval(*part[:2]) for name, part in self.layers.items()}
        arrays = {'format_version': np.array(1)}
        for name, layer in {**fused, 'head': self.head}.items():
            arrays[f'{name}.kernel'] = layer.weight.detach().permute(2, 3, 1, 0).half().numpy()
            arrays[f'{name}.bias'] = layer.bias.detach().half().numpy()
        np.savez_compressed(path, **arrays)


def make_example(seed: int) -> np.ndarray:
    """Return a scene's four input maps and three target maps, stacked along the last axis."""
    picture, targets = make_scene(seed)
    features = contrast_features(picture, picture > 0)
    return np.dstack([features, *(targets * (picture > 0) / 255)]).astype(np.float16)


def draw_batch(examples: list[np.ndarray], rng: np.random.Generator) -> torch.Tensor:
    crops = []
    for index in rng.integers(len(examples), size=BATCH):
        row, col = rng.integers(SIZE - CROP + 1, size=2)
        crop = np.rot90(examples[index][row : row + CROP, col : col + CROP], rng.integers(4))
        crops.append(crop[::-1] if rng.random() < 0.5 else crop)
    return torch.from_numpy(np.stack(crops)).float().permute(0, 3, 1, 2)


def train(examples: list[np.ndarray], steps: int) -> UNet:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = UNet().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, steps, pct_start=0.1)
    for step in range(steps):
        batch = draw_batch(examples, rng)
        inputs, targets = batch[:, :4].contiguous(memory_format=torch.channels_last), batch[:, 4:]
        # Shores decide whether two floes part, so they count more than floes' middles.
        weight = (1 - inputs[:, 3:]) * (1 + targets[:, :1] - targets[:, 1:2])
        loss = functional.binary_cross_entropy_with_logits(network(inputs), targets, weight)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if step % 100 == 0:
            print(f'step {step}: loss {loss.item():.3f}', flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--scenes', type=int, default=800)
    parser.add_argument('--steps', type=int, default=5000)
    parser.add_argument('--out', type=Path, default=WEIGHTS_FILE)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    examples = [make_example(1000 + index) for index in range(args.scenes)]
    train(examples, args.steps).save(args.out)


if __name__ == '__main__':
    main()
