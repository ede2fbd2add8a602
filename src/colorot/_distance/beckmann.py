"""The least cost on one grid for p = 1, where time drops out: the least mean flux.

The iteration is `solve`'s with one instant, and with the unit ball as the dual's set. Every iterate
has the right divergence, so its cost is an upper bound.
"""

import math
from typing import Self

import numpy as np

from colorot._distance.flow import Aim, Budget, Task
from colorot._distance.resampling import between_centres, between_faces, combined
from colorot._distance.space import Array
from colorot._distance.staggered import Staggered
from colorot._machine import Floats

_TAU = 0.5  # in units of the mean flux
_RELAXATION = 1.8
_STRIDE = 10
_MAX_ITERATIONS = 4000
_DRIFT_WEIGHT = 1.5
_CELL_WORK = 5
_CALL_WORK = 20_000


class SteadyFlow:
    has_stragglers = False  # The cost is the iterate's own, so nothing goes unpriced.

    def __init__(self, task: Task, earlier: Self | None) -> None:
        self.task, self._cells = task, Staggered(task.space)
        cells, loss = self._cells, task.start - task.end
        self.cost, self.doubt, self.ceiling = 0.0, math.inf, math.inf
        # Fluxes are stored in this unit.
        self._unit = max(cells.mean_flux(loss), earlier.cost if earlier else 0, 1e-15)
        self._loss = (loss / self._unit).astype(np.float32)
        self._fluxes: Floats = np.zeros((len(cells.axes), *cells.shape), np.float32)
        self._prices: Floats = np.zeros_like(self._fluxes)
        if earlier is not None:
            self._continue(earlier)
        self._fluxes = self._projected(self._fluxes)

    def _continue(self, earlier: Self) -> None:
        cells, old = self._cells, earlier._cells
        for k, axis in enumerate(old.axes):
            flux, price = earlier._fluxes[k] * (earlier._unit / self._unit), earlier._prices[k]
            for along, sizes in enumerate(zip(old.shape, cells.shape, strict=True)):
                centres = between_centres(*sizes, cells.periodic[along])
                flux = combined(
                    flux, along, between_faces(*sizes, True) if along == axis else centres
                )
                price = combined(price, along, centres)
            self._fluxes[cells.axes.index(axis)], self._prices[cells.axes.index(axis)] = flux, price

    def settle(self, aim: Aim, budget: Budget) -> None:
        work = _STRIDE * (_CELL_WORK * self.task.n_cells + _CALL_WORK)
        costs: list[float] = []
        while len(costs) < 2 or (
            self.doubt > aim.tolerance(self.cost)
            and budget.affords(work)
            and len(costs) * _STRIDE < _MAX_ITERATIONS
        ):
            for _ in range(_STRIDE):
                self._step()
            budget.spend(work)
            fluxes, prices = self._in_cells(self._fluxes), self._prices
            own = self._unit * float(_lengths(fluxes).mean(dtype=np.float64))
            priced = self._unit * float((fluxes * prices).sum(0).mean(dtype=np.float64))
            self.ceiling = self.cost = min(own, self.ceiling)
            costs.append(own)
            recent = costs[max(len(costs) // 2 - 1, 0) :]
            self.doubt = max(_DRIFT_WEIGHT * (max(recent) - min(recent)), abs(own - priced))

    def _step(self) -> None:
        cells = self._cells
        prices = self._prices + self._in_cells(self._fluxes) * (0.99 / _TAU)
        prices /= np.maximum(_lengths(prices), 1)
        change = prices - self._prices
        push = [
            cells.face_means(each, k) for k, each in zip(cells.axes, prices + change, strict=True)
        ]
        self._fluxes = self._projected(self._fluxes - (_RELAXATION * _TAU) * np.array(push))
        self._prices += _RELAXATION * change

    def _projected(self, fluxes: Floats) -> Floats:
        cells = self._cells
        potential = cells.potential(self._loss - cells.divergence(list(fluxes)))
        for axis, faces in zip(cells.axes, fluxes, strict=True):
            faces += cells.slope(potential, axis)
        return fluxes

    def _in_cells(self, fluxes: Floats) -> Floats:
        cells = self._cells
        return np.array([cells.cell_means(f, k) for k, f in zip(cells.axes, fluxes, strict=True)])

    def slopes(self, axis: int) -> tuple[Array, Array]:
        prices = self._prices[self._cells.axes.index(axis)].astype(np.float64)
        return -prices, prices

    def onset_cost(self) -> float:
        return 0.0

    def jitter_cost(self, variance: float) -> float:
        fluxes = _lengths(self._in_cells(self._fluxes)) * np.float64(self._unit)
        jitter = (self.task.start + self.task.end) / 2 * math.sqrt(variance)
        return float((np.hypot(fluxes, jitter) - fluxes).mean())

    def potentials(self) -> tuple[Array, Array]:
        potential = self._cells.integral(list(self._prices))
        return -potential, potential


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("k...,k...->...", vectors, vectors))
    return lengths
