"""Drain currents and gate capacitances of a compiled transistor, with its internal nodes solved."""

from collections.abc import Mapping
from ctypes import byref, c_double, c_void_p
from typing import Any

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.compact.osdi import GROUND, SIMULATOR, Module, Outcome

_DRAIN, _GATE = 0, 1
_CURRENTS, _CHARGES, _CONDUCTANCES, _CAPACITANCES, _STATIC, _SMALL_SIGNAL = 1, 2, 4, 8, 2048 | 32768, 4096
_GAVE_UP = 2 | 4 | 8
_MOST_STEPS, _LONGEST_STEP, _CLOSE = 40, 0.3, 1e-6


class Refused(finfit.FinfitError):
    """The model does not take these parameters. `out_of_bounds` names those outside its declared ranges."""

    def __init__(self, module: Module, outcome: Any) -> None:
        wrong = {error.second for error in outcome.errors[: outcome.error_count]} if outcome.error_count else set()
        self.out_of_bounds = sorted({slot.name for slot in module.slots.values() if slot.index in wrong})
        said = module.said[0].decode(errors="replace").strip() if module.said else "it gives no reason"
        cause = f"{', '.join(self.out_of_bounds)} is out of its range" if wrong else said
        super().__init__(f"the model {module.name} refuses its parameters: {cause}")


def _memory(size: int) -> tuple[Array, c_void_p]:
    block = np.zeros(size // 8 + 1, np.uint64).view(np.uint8)
    return block, c_void_p(block.ctypes.data)


def _addresses(table: Array) -> range:
    first, stride = table.ctypes.data, table.strides[0]
    return range(first, first + stride * len(table), stride)


class LiveCard:
    """A model with its parameters, in the compiled code's memory. What is never set keeps the model's default."""

    def __init__(self, module: Module, values: Mapping[str, float]) -> None:
        self.module, self.revision = module, 0
        self._block, self.address = _memory(module.layout.model_size)
        self._cells: dict[str, Any] = {}
        self.values: dict[str, float] = {}
        self.update(values)

    def update(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            slot = self.module.slots[name]
            if name not in self._cells:
                self._cells[name] = self.module.cell(slot, self.address)
            self._cells[name].value = round(value) if slot.is_integer else value
        self.values |= values
        self.revision += 1
        outcome = Outcome()
        self.module.setup_model(None, self.address, byref(SIMULATOR), byref(outcome))
        if outcome.error_count or outcome.flags & _GAVE_UP:
            raise Refused(self.module, outcome)

    def __getitem__(self, name: str) -> float:
        return self.module.cell(self.module.slots[name], self.address, given=False).value


class Probe:
    """One transistor at rows of V_D, V_G and V_B, with its source grounded. It gives I_D, or else C_gg."""

    _nodes: Array
    _currents: Array
    _weights: Array  # What each node's unbalanced current adds to the terminal's.
    _response: Array  # How far each node moves with the gate.
    _is_warm: bool

    def __init__(
        self, card: LiveCard, size: Mapping[str, float], temperature: float, biases: Array, capacitance: bool = False
    ) -> None:
        self.card, self.module, self.capacitance = card, card.module, capacitance
        self._temperature, self._revision, self._collapsed = c_double(temperature), 0, b"unknown"
        self.temperature = temperature
        self._block, self._address = _memory(self.module.layout.instance_size)
        self._terminals = min(self.module.layout.terminal_count, 4)
        self._applied = np.insert(np.asarray(biases, float), 2, 0.0, axis=1)[:, : self._terminals]
        for name, value in size.items():
            slot = self.module.slots[name]
            self.module.cell(slot, card.address, self._address).value = round(value) if slot.is_integer else value

    def solve(self) -> Array:
        """The output at each bias, and NaN where the model gives none. It starts from the last solution."""
        self._set_up()
        inner = slice(self._terminals, -1)
        if not self._has_inner:
            return self.estimate()
        if not self._is_warm:
            # Each inner node starts at the terminal to which it is tied at rest.
            self._nodes[:] = 0
            self._nodes[:, inner] = self._applied @ self._following(self._matrices(False, 1))[0].T
            self._nodes[:, : self._terminals] = self._applied
        for _ in range(_MOST_STEPS):
            matrices = self._matrices(False)
            step = np.nan_to_num(_solved(matrices[:, inner, inner], self._currents[:, inner, None])[..., 0])
            longest = np.abs(step).max(axis=1)
            if longest.max(initial=0) < _CLOSE:
                break
            self._nodes[:, inner] -= step * (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP))[:, None]
        terminal = _GATE if self.capacitance else _DRAIN
        self._weights[:, inner] = self._following(matrices.transpose(0, 2, 1))[..., terminal]
        if self.capacitance:
            self._response[:, inner] = self._following(matrices)[..., _GATE]
        output = self.estimate() if self.capacitance else np.einsum("pn,pn->p", self._weights, self._currents)
        output[longest >= _CLOSE] = np.nan
        self._is_warm = bool(np.isfinite(output).all())
        return output

    def estimate(self) -> Array:
        """The output after a small change of the card since `solve`, with the inner nodes corrected to first order."""
        self._set_up()
        if self.capacitance:
            return np.einsum("pm,pmn,pn->p", self._weights, self._matrices(True), self._response)
        evaluate, load, instance, model = (
            self.module.evaluate,
            self.module.load_currents,
            self._address,
            self.card.address,
        )
        self._requests[:, -1] = _CURRENTS | _STATIC
        self._currents[:] = 0
        for request, currents in self._points:
            if evaluate(None, instance, model, request) & _GAVE_UP:
                return np.full(len(self._applied), np.nan)
            load(instance, model, currents)
        return np.einsum("pn,pn->p", self._weights, self._currents)

    def _following(self, matrices: Array) -> Array:
        """How far each inner node moves with each terminal."""
        inner = slice(self._terminals, -1)
        return -_solved(matrices[:, inner, inner], matrices[:, inner, : self._terminals])

    def _matrices(self, reactive: bool, count: int | None = None) -> Array:
        module, instance, model = self.module, self._address, self.card.address
        wanted = _CHARGES | _CAPACITANCES | _SMALL_SIGNAL if reactive else _CONDUCTANCES | _STATIC
        self._requests[:, -1] = _CURRENTS | wanted
        self._currents[:] = 0
        points, matrix, one = self._points[:count], self._matrix, c_double(1)
        matrices = np.full((len(points), *matrix.shape), np.nan)
        for row, (request, currents) in enumerate(points):
            if module.evaluate(None, instance, model, request) & _GAVE_UP:
                self._currents[row] = np.nan
                continue
            matrix.fill(0)
            module.load_currents(instance, model, currents)
            if reactive:
                module.load_capacitances(instance, model, one)
            else:
                module.load_conductances(instance, model)
            matrices[row] = matrix
        return matrices

    def _set_up(self) -> None:
        if self._revision == self.card.revision:
            return
        layout, outcome = self.module.layout, Outcome()
        collapsed = self._block[layout.collapsed_at : layout.collapsed_at + layout.pair_count]
        collapsed[:] = 0
        arguments = (self._address, self.card.address, self._temperature, self._terminals)
        self.module.setup_instance(None, *arguments, byref(SIMULATOR), byref(outcome))
        if outcome.error_count or outcome.flags & _GAVE_UP:
            raise Refused(self.module, outcome)
        self._revision = self.card.revision
        if collapsed.tobytes() != self._collapsed:
            self._collapsed = collapsed.tobytes()
            self._wire(self._unknowns())

    def _unknowns(self) -> Array:
        """For each node, its place among the terminals, then the inner nodes that remain, then ground."""
        layout = self.module.layout
        ground = layout.node_count
        joined = np.arange(ground + 1)
        for pair, collapsed in zip(layout.pairs[: layout.pair_count], self._collapsed, strict=True):
            ends = joined[[pair.first, ground if pair.second == GROUND else pair.second]]
            kept, gone = sorted(ends, key=lambda node: (self._terminals <= node < ground, node))
            if collapsed and self._terminals <= gone < ground:
                joined[joined == gone] = kept
        return np.unique(joined, return_inverse=True)[1]

    def _wire(self, places: Array) -> None:
        layout, count, size = self.module.layout, len(self._applied), places[-1] + 1

        def write(at: int, numbers: Any, kind: Any) -> None:
            raw = np.array(numbers, kind, ndmin=1).view(np.uint8)
            self._block[at : at + len(raw)] = raw

        self._has_inner, self._is_warm = size > self._terminals + 1, False
        self._matrix, self._states = np.zeros((size, size)), np.zeros((2, layout.state_count + 1))
        self._nodes, self._currents, self._weights, self._response = np.zeros((4, count, size))
        self._nodes[:, : self._terminals] = self._applied
        self._weights[:, _GATE if self.capacitance else _DRAIN] = self._response[:, _GATE] = 1
        write(layout.mapping_at, places[:-1], np.uint32)
        write(layout.states_at, range(layout.state_count), np.uint32)
        entries = layout.entries[: layout.entry_count]
        cells = [self._matrix.ctypes.data + 8 * int(size * places[e.row] + places[e.column]) for e in entries]
        write(layout.pointers_at, cells, np.uint64)
        for entry, cell in zip(entries, cells, strict=True):
            if entry.react_pointer != GROUND:
                write(entry.react_pointer, cell, np.uint64)
        # One OsdiSimInfo a point: the simulator's values, the time, the nodes, two states, and what is wanted.
        self._requests = np.zeros((count, 9), np.uint64)
        self._requests[:, :4] = np.frombuffer(SIMULATOR, np.uint64)
        self._requests[:, 5] = _addresses(self._nodes)
        self._requests[:, 6:8] = _addresses(self._states)
        self._points = [
            (c_void_p(a), c_void_p(b))
            for a, b in zip(_addresses(self._requests), _addresses(self._currents), strict=True)
        ]


def _solved(matrices: Array, sides: Array) -> Array:
    # The tiny leak holds a node that nothing is connected to.
    matrices = matrices + 1e-18 * np.eye(matrices.shape[-1])
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(np.nan_to_num(matrices)) @ sides
