"""Writes a graph as C: a few vectorised loops over each plane, between its tridiagonal solves."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from windfarm_cfd.engines.marching.kernels.graph import SHIFTS, Node

_FORMULAS = {
    "+": "{} + {}",
    "-": "{} - {}",
    "*": "{} * {}",
    "negative": "-{}",
    "reciprocal": "1 / {}",
    "sqrt": "root({})",
    "maximum": "{0} > {1} ? {0} : {1}",
    "exceeds": "{} > {} ? (real)1 : (real)0",
}
# By the axes along which an argument varies within a plane.
_PLACES = {"": "0", "y": "j", "z": "k", "zy": "k * ny + j"}
_NEIGHBOURS = {
    "north": "here, j + 1",
    "south": "here, j - 1",
    "above": "above, j",
    "below": "below, j",
}


class Output(NamedTuple):
    """A value, the number of the argument that gets it, and `=` or `+=`."""

    value: Node
    argument: int
    assignment: str


class Program:
    """An input is a node "argument", whose label is its number and its axes (see `_PLACES`).

    A value that a neighbour or a solve needs must be complete first, which starts a new *stage*.
    Values that pass between stages are kept in the *slots* of a work array.
    """

    def __init__(self, outputs: Sequence[Output]) -> None:
        self._outputs = outputs
        self._users: dict[Node, list[Node]] = defaultdict(list)
        needed = {output.value for output in outputs}
        self._nodes: list[Node] = []
        for node in reversed(outputs[0].value.graph.nodes.values()):
            if node in needed:
                self._nodes.insert(0, node)
                needed.update(node.operands)
                for operand in node.operands:
                    self._users[operand].append(node)
        # These are worked out anew in each stage that uses them.
        self._free: set[Node] = set()
        for node in self._nodes:
            is_plane = node.operation == "argument" and node.label[1] == "zy"
            is_pointwise = node.operation in (*_FORMULAS, "constant", "argument")
            if is_pointwise and not is_plane and self._free.issuperset(node.operands):
                self._free.add(node)
        self._stages = self._schedule()
        self._slots = self._allocate()
        self.slot_count = max(self._slots.values(), default=0) + 1

    def source(self, name: str) -> str:
        """A function that works on one plane; see kernel.h."""
        lines = [f"static void {name}(PLANE_PARAMETERS) {{"]
        for stage in range(max(self._stages.values()) + 1):
            for node in self._nodes:
                if node.operation == "solve" and self._stages[node] == stage:
                    planes = (f"SLOT({self._slots[each]})" for each in (*node.operands, node))
                    lines.append(f"SOLVE({node.label}, {', '.join(planes)});")
                    lines += [f"EACH_ROW {{ {wrap} }}" for wrap in self._wraps([node])]
            lines += self._loop(stage)
        return "\n".join([*lines, "}", ""])

    def _schedule(self) -> dict[Node, int]:
        """As late as possible, but for operations that end the life of as many values."""
        earliest: dict[Node, int] = {}
        for node in self._nodes:
            before = max((earliest[each] for each in node.operands), default=0)
            earliest[node] = before + _needs_whole_planes(node)
        last = max(earliest.values())
        stages: dict[Node, int] = {}
        for node in reversed(self._nodes):
            ends = (stages[user] - _needs_whole_planes(user) for user in self._users[node])
            stages[node] = min(ends, default=last)
        for node in self._nodes:
            ready = max((stages[each] for each in self._made(node.operands)), default=0)
            if node.operation in _FORMULAS and any(
                all(user is node or stages[user] <= ready for user in self._users[each])
                for each in self._made(node.operands)
            ):
                waits = (earliest[each] for each in node.operands)
                shifted = (stages[each] for each in node.operands if each.operation in SHIFTS)
                stages[node] = max(ready, *waits, *shifted)
        return stages

    def _made(self, nodes: Sequence[Node]) -> list[Node]:
        """Those that are worked out in one stage only."""
        return [node for node in nodes if node not in self._free and node.operation != "argument"]

    def _last_use(self, node: Node) -> int:
        """The last stage that reads the node from its slot; -1 if it needs none."""
        uses = []
        for user in self._users[node]:
            if user.operation in SHIFTS:  # A shift is read from this slot by its own users.
                uses += [self._stages[each] for each in (user, *self._users[user])]
            elif "solve" in (user.operation, node.operation):
                uses.append(self._stages[user])
            elif self._made([node]) and node.operation not in SHIFTS:
                uses += [self._stages[user]] * (self._stages[user] > self._stages[node])
        return max(uses, default=-1)

    def _allocate(self) -> dict[Node, int]:
        slots: dict[Node, int] = {}
        busy_until: dict[int, int] = defaultdict(lambda: -1)
        for node in sorted(self._nodes, key=self._stages.__getitem__):
            if (last := self._last_use(node)) >= 0:
                slots[node] = next(
                    slot for slot in itertools.count() if busy_until[slot] < self._stages[node]
                )
                busy_until[slots[node]] = last
        return slots

    def _loop(self, stage: int) -> list[str]:
        stored = [
            node
            for node in self._slots
            if self._stages[node] == stage and node.operation != "solve"
        ]
        outputs = [output for output in self._outputs if self._stages[output.value] == stage]
        body: list[str] = []
        known: set[Node] = set()
        for node in sorted({*stored, *(each.value for each in outputs)}, key=lambda n: n.number):
            body += self._statements(node, stage, known)
            if node in stored:
                body.append(f"CELL({self._slots[node]}, here, j) = t{node.number};")
            for value, argument, assignment in outputs:
                if value is node:
                    body.append(f"a{argument}[k * ny + j] {assignment} t{node.number};")
        used = {node.label[0] for node in known if node.operation == "argument"}
        used.update(output.argument for output in outputs)
        pointers = [f"real *const a{number} = arguments[{number}];" for number in sorted(used)]
        return ["{", *pointers, "EACH_ROW { EACH_CELL {", *body, "}", *self._wraps(stored), "}}"]

    def _wraps(self, nodes: Sequence[Node]) -> list[str]:
        return [
            f"WRAP({self._slots[node]});"
            for node in nodes
            if any(user.operation in ("north", "south") for user in self._users[node])
        ]

    def _statements(self, node: Node, stage: int, known: set[Node]) -> Iterator[str]:
        if node in known:
            return
        known.add(node)
        if node.operation == "constant":
            value = f"(real){node.label!r}"
        elif node.operation == "argument":
            value = f"a{node.label[0]}[{_PLACES[node.label[1]]}]"
        elif node.operation in SHIFTS:
            value = f"CELL({self._slots[node.operands[0]]}, {_NEIGHBOURS[node.operation]})"
        elif node.operation == "solve" or (self._made([node]) and self._stages[node] < stage):
            value = f"CELL({self._slots[node]}, here, j)"
        else:
            for operand in node.operands:
                yield from self._statements(operand, stage, known)
            value = _FORMULAS[node.operation].format(*(f"t{each.number}" for each in node.operands))
        yield f"const real t{node.number} = {value};"


def _needs_whole_planes(node: Node) -> bool:
    return node.operation in SHIFTS or node.operation == "solve"
