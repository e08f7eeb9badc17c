"""The U-Net of both profiles, how it is trained, and how it is written for OpenCV to run.

The shipped networks were trained in stages, with --start, so one run gives slightly other weights.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2
import numpy as np
import onnx
import torch
from torch import nn
from torch.nn import functional

from icenav_ros.perception.network import FOLDER

INPUTS = 4


class UNet(nn.Module):
    """`widths` are those of its levels. `residuals` gives the level of each residual layer."""

    def __init__(self, widths: Sequence[int], residuals: dict[str, int], outputs: int) -> None:
        super().__init__()
        self.levels = range(len(widths) - 1)
        shapes = {'stem': (INPUTS, widths[0], 3), 'head': (widths[0], outputs, 1)}
        for level in self.levels:
            fine, coarse = widths[level : level + 2]
            shapes[f'down{level}'] = fine, coarse, 3
            shapes[f'deepen{level}'] = coarse, coarse, 3
            shapes[f'narrow{level}'], shapes[f'up{level}'] = (coarse, fine, 1), (fine, fine, 3)
        shapes |= {name: (widths[level], widths[level], 3) for name, level in residuals.items()}
        self.layers = nn.ModuleDict(
            {name: nn.Conv2d(*shape, padding=shape[2] // 2) for name, shape in shapes.items()}
        )
        for name, layer in self.layers.items():
            nn.init.kaiming_normal_(layer.weight)
            layer.weight.data *= 0.5 if name in residuals else 1

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        self.drift, inputs = 0.0, values

        def layer(values: torch.Tensor, name: str) -> torch.Tensor:
            values = self.layers[name](values)
            if self.training and values.shape[2] < inputs.shape[2]:
                self.drift = self.drift + drift_of(values)
                return values.relu()
            return values.relu_()

        def residual(values: torch.Tensor, name: str) -> torch.Tensor:
            return values + layer(values, name) if name in self.layers else values

        skips = [layer(values, 'stem')]
        for level in self.levels:
            values = layer(functional.max_pool2d(skips[-1], 2), f'down{level}')
            skips.append(residual(layer(values, f'deepen{level}'), f'again{level}'))
        values = skips.pop()
        for level in reversed(self.levels):
            coarse = functional.interpolate(self.layers[f'narrow{level}'](values), scale_factor=2)
            values = residual(layer(coarse + skips.pop(), f'up{level}'), f'refine{level}')
        return self.layers['head'](values)

    def load(self, path: Path) -> None:
        stored = {
            each.name.removeprefix('0.'): torch.tensor(onnx.numpy_helper.to_array(each))
            for each in onnx.load(path).graph.initializer
        }
        self.load_state_dict(stored)


def drift_of(values: torch.Tensor) -> torch.Tensor:
    """Return how far a layer's channels are from a mean of 0 and a spread of 1, beyond a margin.

    Left alone, the coarse levels grow without bound and then die, and the network sees only near.
    """
    every = max(values.shape[2] // 16, 1)
    variance, mean = torch.var_mean(values[..., ::every, ::every].float(), dim=(0, 2, 3))
    spread = (variance + 1e-4).sqrt()
    return (torch.stack([mean / spread, spread.log()]).abs() - 1).relu().square().mean()


def export(model: nn.Module, example: torch.Tensor, free: dict[int, str], path: Path) -> None:
    """Write a model that gives logits as one that gives chances. Its `free` axes take any size."""
    names = {'input_names': ['inputs'], 'dynamic_axes': {'inputs': free}}
    whole = nn.Sequential(model, nn.Sigmoid())
    torch.onnx.export(whole, example, path, dynamo=False, opset_version=11, **names)  # OpenCV 4.6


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


def planes_of(batch: np.ndarray) -> torch.Tensor:
    """Return (count, rows, cols, planes) values in the order that the network takes."""
    return torch.from_numpy(batch).float().permute(0, 3, 1, 2)


def parse_arguments(model: str, description: str, layouts: int, steps: int) -> argparse.Namespace:
    """Return the options of a training script, and make its run repeatable."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument('--layouts', type=int, default=layouts)
    parser.add_argument('--steps', type=int, default=steps)
    parser.add_argument('--rate', type=float, default=0.006)
    parser.add_argument('--seed', type=int, default=1)
    parser.add_argument('--bfloat16', action='store_true', help='faster, where the CPU has it')
    parser.add_argument('--start', type=Path, help='a network to go on from')
    parser.add_argument('--out', type=Path, default=FOLDER / f'{model}.onnx')
    args = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    return args


def train(
    network: UNet, next_loss: Callable[[UNet], torch.Tensor], args: argparse.Namespace
) -> None:
    """Train, and write the network now and then."""
    network, steps = network.to(memory_format=torch.channels_last), args.steps
    if args.start:
        network.load(args.start)
    kernels = [layer.weight for name, layer in network.layers.items() if name != 'head']
    rest = [each for each in network.parameters() if all(each is not k for k in kernels)]
    optimisers = Orthogonal(kernels, args.rate), torch.optim.Adam(rest, args.rate / 3)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min(step / 50, 1 - step / steps))
        for each in optimisers
    ]
    losses = []
    for step in range(1, steps + 1):
        with torch.autocast('cpu', enabled=args.bfloat16):
            loss = next_loss(network)
        network.zero_grad()
        (loss + 0.1 * network.drift).backward()
        for each in (*optimisers, *schedules):
            each.step()
        losses.append(loss.item())
        if step % 1000 == 0 or step == steps:
            seconds = time.process_time()
            print(f'step {step}: loss {np.mean(losses[-1000:]):.4f}, {seconds:.0f} s', flush=True)
            export(network, torch.zeros(1, INPUTS, 64, 64), {2: 'rows', 3: 'cols'}, args.out)
