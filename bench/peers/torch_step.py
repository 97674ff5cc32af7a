"""Times a training step with fused Adam on one thread: torch_step.py ROUNDS NETWORK=STEPS..."""

import json
import statistics
import sys
import time
from collections.abc import Callable

import torch
from torch import Tensor, nn

STORED_BATCHES = 8

Loss = Callable[[Tensor, Tensor], Tensor]


class Recurrent(nn.Module):
    def __init__(self, layers: nn.Module) -> None:
        super().__init__()
        self.layers = layers
        self.output = nn.Linear(40, 2)

    def forward(self, x: Tensor) -> Tensor:
        return self.output(self.layers(x)[0])


def gaussian_loss(parameters: Tensor, target: Tensor) -> Tensor:
    mean, raw = parameters.unbind(2)
    scale = nn.functional.softplus(raw) + 1e-3
    return (scale.log() + 0.5 * ((target - mean) / scale).square()).mean()


def build(name: str) -> tuple[nn.Module, tuple[int, ...], tuple[int, ...]]:
    """The network, and the shapes of its input and its target."""
    if name == "feed-forward":
        layers = [nn.Linear(100, 480), nn.ReLU(), nn.Unflatten(1, (48, 10)), nn.Linear(10, 2)]
        return nn.Sequential(*layers), (32, 100), (32, 48)
    if name == "mlp":
        layers = [nn.Linear(784, 512), nn.ReLU(), nn.Linear(512, 512), nn.ReLU(), nn.Linear(512, 10)]
        return nn.Sequential(*layers), (128, 784), (128,)
    if name == "lenet":
        layers = [nn.Conv2d(1, 8, 5), nn.ReLU(), nn.MaxPool2d(2), nn.Conv2d(8, 16, 5), nn.ReLU(), nn.MaxPool2d(2)]
        layers += [nn.Flatten(), nn.Linear(256, 120), nn.ReLU(), nn.Linear(120, 10)]
        return nn.Sequential(*layers), (128, 1, 28, 28), (128,)
    if name == "vgg":
        layers = []
        for inputs, width in [(1, 32), (32, 64)]:
            layers += [nn.Conv2d(inputs, width, 3, padding=1), nn.ReLU()]
            layers += [nn.Conv2d(width, width, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2)]
        return nn.Sequential(*layers, nn.Flatten(), nn.Linear(64 * 7 * 7, 10)), (64, 1, 28, 28), (64,)
    return Recurrent({"lstm": nn.LSTM, "gru": nn.GRU}[name](50, 40, 2)), (96, 32, 50), (96, 32)


def milliseconds_a_step(name: str, steps: int, rounds: int) -> float:
    network, input_shape, target_shape = build(name)
    classifies = len(target_shape) == 1
    loss: Loss = nn.functional.cross_entropy if classifies else gaussian_loss
    batches = [
        (torch.randn(input_shape), torch.randint(10, target_shape) if classifies else torch.randn(target_shape))
        for _ in range(STORED_BATCHES)
    ]
    optimizer = torch.optim.Adam(network.parameters(), lr=1e-3, fused=True)
    times = []
    for _ in range(rounds + 1):
        start = time.perf_counter()
        for step in range(steps):
            x, y = batches[step % STORED_BATCHES]
            optimizer.zero_grad()
            loss(network(x), y).backward()
            optimizer.step()
        times.append(1000 * (time.perf_counter() - start) / steps)
    return statistics.median(times[1:])


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    cases = dict(argument.split("=") for argument in sys.argv[2:])
    print(json.dumps({name: milliseconds_a_step(name, int(steps), int(sys.argv[1])) for name, steps in cases.items()}))


if __name__ == "__main__":
    main()
