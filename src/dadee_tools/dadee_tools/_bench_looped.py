"""The baseline for a training round: ordinary torch modules, trained one after the other."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._dadee import batches


class LoopedTrainer:
    """The same networks, losses, batches and epochs as `Trainer`."""

    def __init__(self, settings: LearnerSettings, data: Transitions) -> None:
        self._settings = settings
        self._inputs, self._targets = torch.tensor(data.features), torch.tensor(data.velocities)
        self._lifted = nn.functional.pad(torch.tensor(data.commands), (1, 0), value=1.0)[:, None]
        sizes = [self._inputs.shape[1], *[settings.hidden_units] * settings.hidden_layers]
        self._networks = [
            nn.Sequential(
                *(layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.Tanh())),
                nn.Linear(sizes[-1], 9),
                nn.Unflatten(1, (3, 3)),
            )
            for _ in range(settings.members + 1)
        ]
        self._anchors = [[p.detach().clone() for p in net.parameters()] for net in self._networks]
        self._optimisers = [
            torch.optim.Adam(net.parameters(), settings.learning_rate) for net in self._networks
        ]
        self._random = torch.Generator().manual_seed(settings.seed)

    def _errors(self, member: int, rows: Tensor | slice) -> Tensor:
        predicted = (self._networks[member](self._inputs[rows]) * self._lifted[rows]).sum(2)
        return predicted - self._targets[rows]

    def _step(self, network: int, loss: Tensor) -> None:
        self._optimisers[network].zero_grad()
        loss.backward()
        self._optimisers[network].step()

    def train(self) -> None:
        settings, count = self._settings, len(self._inputs)
        schedule = batches(count, settings.batch_size, settings.epochs, self._random)
        for member in range(settings.members):
            for rows in schedule:
                pairs = zip(self._networks[member].parameters(), self._anchors[member], strict=True)
                pull = sum((parameter - anchor).square().sum() for parameter, anchor in pairs)
                misfit = self._errors(member, rows).square().sum(1).mean()
                self._step(member, misfit + settings.anchor_weight / count * pull)
        with torch.no_grad():
            errors = [self._errors(member, slice(None)) for member in range(settings.members)]
            squared = torch.stack(errors).mean(0).square()
        for rows in schedule:
            variance = (self._networks[-1](self._inputs[rows]).exp() * self._lifted[rows] ** 2).sum(
                2
            )
            self._step(-1, (variance.log() + squared[rows] / variance).mean() / 2)
