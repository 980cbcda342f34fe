"""Newton-Raphson in polar form with a distributed slack, for the snapshots of one island.

A pair of real numbers is held as one complex number: a mismatch as P + jQ, a step as Δθ + jΔV/V. A 2 × 2
block of the Jacobian is two such columns. At the reference bus the slack takes the place of the angle.
"""

from typing import NamedTuple

import numpy as np

from flowassets.acflow.pattern import Pattern
from flowassets.machine.compiled import kernel


class Circuit(NamedTuple):
    """An island in per unit on 1 MVA, with its buses in order of elimination."""

    ends: np.ndarray
    admittance: np.ndarray
    """For each branch: at bus0, at bus1, and between them."""
    shunt: np.ndarray
    holds_voltage: np.ndarray
    tolerance: np.ndarray
    """The mismatch that each bus may keep."""


class Schedule(NamedTuple):
    """What is given, with one row a snapshot."""

    power: np.ndarray
    slack_share: np.ndarray
    phase_shift: np.ndarray


class State(NamedTuple):
    """What is sought, with one row a snapshot. It enters as the starting point."""

    angle: np.ndarray
    magnitude: np.ndarray
    slack: np.ndarray
    power: np.ndarray
    branch_power: np.ndarray
    mismatch: np.ndarray
    iterations: np.ndarray
    converged: np.ndarray


@kernel
def solve_snapshots(
    circuit: Circuit,
    pattern: Pattern,
    given: Schedule,
    state: State,
    limit: int,
    first: int,
    stride: int,
) -> None:
    buses = len(circuit.shunt)
    jacobian = np.empty((buses + 2 * len(pattern.later), 2), np.complex128)
    step = np.empty(buses, np.complex128)
    for t in range(first, len(state.slack), stride):
        while True:
            _linearise(circuit, pattern, given, state, t, jacobian)
            _find_mismatch(circuit, given, state, t, step)
            if state.converged[t] or state.iterations[t] == limit or np.isnan(state.mismatch[t]):
                break
            _eliminate(pattern, jacobian, step)
            _substitute(pattern, jacobian, step)
            for bus in range(buses - 1):
                state.angle[t, bus] += step[bus].real
                state.magnitude[t, bus] *= 1 + step[bus].imag
            state.slack[t] += step[-1].real
            state.iterations[t] += 1


@kernel
def _linearise(
    circuit: Circuit, pattern: Pattern, given: Schedule, state: State, t: int, jacobian: np.ndarray
) -> None:
    """Compute the power at each branch end and bus, and its derivatives."""
    angle, magnitude, power, held = state.angle[t], state.magnitude[t], state.power[t], circuit.holds_voltage
    jacobian[:] = 0
    for bus in range(len(power)):
        power[bus] = magnitude[bus] ** 2 * circuit.shunt[bus].conjugate()
        jacobian[bus, 1] = 1j if held[bus] else 2 * power[bus]
    for branch in range(len(circuit.ends)):
        bus0, bus1 = circuit.ends[branch, 0], circuit.ends[branch, 1]
        difference = angle[bus0] - angle[bus1] - given.phase_shift[t, branch]
        turn = complex(np.cos(difference), np.sin(difference))
        coupling = magnitude[bus0] * magnitude[bus1] * circuit.admittance[branch, 2].conjugate()
        for side in range(2):
            bus, far = circuit.ends[branch, side], pattern.branch_slots[branch, side]
            own = magnitude[bus] ** 2 * circuit.admittance[branch, side].conjugate()
            mutual = coupling * (turn.conjugate() if side else turn)
            state.branch_power[t, branch, side] = own + mutual
            power[bus] += own + mutual
            jacobian[bus, 0] += _equations(1j * mutual, held[bus])
            jacobian[far, 0] -= _equations(1j * mutual, held[bus])
            jacobian[bus, 1] += _equations(2 * own + mutual, held[bus])
            jacobian[far, 1] += _equations(mutual, held[bus])
    for bus in range(len(power)):
        jacobian[pattern.slack_slots[bus], 0] = -given.slack_share[t, bus]


@kernel
def _find_mismatch(circuit: Circuit, given: Schedule, state: State, t: int, mismatch: np.ndarray) -> None:
    largest, converged = 0.0, True
    for bus in range(len(mismatch)):
        missing = given.power[t, bus] + given.slack_share[t, bus] * state.slack[t] - state.power[t, bus]
        mismatch[bus] = _equations(missing, circuit.holds_voltage[bus])
        size = np.maximum(abs(mismatch[bus].real), abs(mismatch[bus].imag))
        largest = np.maximum(largest, size)
        converged &= size <= circuit.tolerance[bus]
    state.mismatch[t], state.converged[t] = largest, converged


@kernel
def _eliminate(pattern: Pattern, jacobian: np.ndarray, step: np.ndarray) -> None:
    """Gaussian elimination by blocks, which leaves a unit upper triangle."""
    buses, update = len(step), 0
    for bus in range(buses):
        pivot = _inverse(jacobian[bus, 0], jacobian[bus, 1])
        front = range(pattern.first[bus], pattern.first[bus + 1])
        step[bus] = _times(pivot, step[bus])
        for k in front:
            for column in range(2):
                jacobian[buses + 2 * k, column] = _times(pivot, jacobian[buses + 2 * k, column])
        for row in front:
            below = jacobian[buses + 2 * row + 1, 0], jacobian[buses + 2 * row + 1, 1]
            step[pattern.later[row]] -= _times(below, step[bus])
            for k in front:
                for column in range(2):
                    jacobian[pattern.updates[update], column] -= _times(
                        below, jacobian[buses + 2 * k, column]
                    )
                update += 1


@kernel
def _substitute(pattern: Pattern, jacobian: np.ndarray, step: np.ndarray) -> None:
    buses = len(step)
    for bus in range(buses - 1, -1, -1):
        for k in range(pattern.first[bus], pattern.first[bus + 1]):
            right = jacobian[buses + 2 * k, 0], jacobian[buses + 2 * k, 1]
            step[bus] -= _times(right, step[pattern.later[k]])


@kernel
def _equations(power: complex, holds_voltage: bool) -> complex:
    """A bus that holds its voltage has ΔV = 0 in place of its reactive balance."""
    return complex(power.real, 0.0) if holds_voltage else power


@kernel
def _times(block: tuple[complex, complex], pair: complex) -> complex:
    left, right = block
    return complex(
        left.real * pair.real + right.real * pair.imag, left.imag * pair.real + right.imag * pair.imag
    )


@kernel
def _inverse(left: complex, right: complex) -> tuple[complex, complex]:
    scale = 1 / (left.real * right.imag - right.real * left.imag)
    return complex(right.imag, -left.imag) * scale, complex(-right.real, left.real) * scale
