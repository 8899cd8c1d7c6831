"""Cutting windows of time out of a schedule, each a small network that can be searched on its own."""

import numpy as np

from jaxsched.algorithms.search.tabu.lanes import Lane
from jaxsched.algorithms.search.tabu.network import Fixed, Network, first_loose_node, tied, whole
from jaxsched.algorithms.search.tabu.queues import Queues


class Cutter:
    """Cuts up the schedule that a timed lane holds. Any run of `order` is a window.

    Args:
        network: The whole shop.
        lane: The schedule.
        held_back: The share of an outside operation's slack that a window must leave to the other windows.
    """

    def __init__(self, network: Network, lane: Lane, held_back: float) -> None:
        graph, count = lane.graph, len(network.options)
        start = (graph.end - graph.duration).astype(np.int64)
        slack = np.maximum(lane.walk.totals[0] - start - graph.tail, 0)
        slack[count:] = 0
        reserve = (held_back * slack).astype(np.int64)
        self.order = graph.order[np.argsort((2 * start + slack)[graph.order], kind="stable")].astype(np.int64)
        self._network = network
        self._lane = lane
        self._end = graph.end + reserve
        self._tail = graph.tail + reserve
        self._position = np.full(len(graph.end), -1)
        self._position[self.order] = np.arange(count)
        self._queues = [(queues, self._keys(queues)) for queues in (lane.machines, lane.helpers) if queues is not None]

    def _keys(self, queues: Queues) -> np.ndarray:
        """Of the queued operations, by resource and then by position, between two keys of no resource."""
        count = len(self.order)
        keys = queues.owner[self.order].astype(np.int64) * count + np.arange(count)
        return np.concatenate([[-1], np.sort(keys[queues.slot[self.order] >= 0]), [len(queues.base) * count]])

    def _bounding(self, low: int, high: int) -> list[np.ndarray]:
        """The nodes that open and close each queue of a window."""
        count, nodes = len(self.order), []
        for queues, keys in self._queues:
            resources = np.arange(len(queues.base))
            before = keys[keys.searchsorted(resources * count + low) - 1]
            after = keys[keys.searchsorted(resources * count + high)]
            for found, outermost in (before, queues.opening), (after, queues.closing):
                nodes.append(np.where(found // count == resources, self.order[found % count], outermost))
        return nodes

    def window(self, low: int, high: int) -> Network:
        """The network of `order[low:high]`, numbered in that order."""
        network, inside, size = self._network, self.order[low:high], high - low
        later, earlier = _linked(network.arcs.before_from, network.arcs.before, inside)
        enters = self._position[earlier] < low
        leaving, followers = _linked(network.arcs.after_from, network.arcs.after, inside)
        leaves = self._position[followers] >= high
        source = np.concatenate(
            [inside, [len(self.order)], *self._bounding(low, high), earlier[enters], followers[leaves]]
        )

        loose = np.arange(first_loose_node(size, network.machine_count, network.helper_count), len(source))
        before = self._position[earlier] - low
        before[enters], exits = np.split(loose, [enters.sum()])
        arcs, last = tied(size, np.concatenate([before, leaving[leaves]]), np.concatenate([later, exits]))
        tail = self._tail[source]
        first_helper = first_loose_node(size, network.machine_count, 0)
        helper_closings = first_helper + network.helper_count + np.arange(network.helper_count)
        helper_closings = helper_closings[source[helper_closings] < len(self.order)]
        tail[helper_closings] += self._lane.timetable[1, source[helper_closings]]

        setups = network.setups
        if setups is not None:
            setups = setups._replace(family=setups.family[source], own=_rows(setups.own, source))
            setups.family[first_helper:] = setups.family[size]
            if setups.own is not None:
                setups.own[size:, 0] = setups.own[np.arange(size, len(source)), self._lane.graph.mode[source[size:]]]
                setups.own[first_helper:] = 0
        return network._replace(
            setups=setups,
            crew=network.crew and network.crew._replace(worker=network.crew.worker[inside]),
            wait=_rows(network.wait, source),
            unbroken=_rows(network.unbroken, inside),
            options=network.options[inside],
            machine=network.machine[inside],
            time=network.time[inside],
            helper=_rows(network.helper, inside),
            arcs=arcs,
            branches=network.branches and arcs,
            last=last,
            fixed=Fixed(whole(self._end[source]), whole(tail), self._lane.machines.owner[source]),
            windowed=True,
        )


def _rows(array: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    return None if array is None else array[rows]


def _linked(bounds: np.ndarray, linked: np.ndarray, operations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per arc on one side of `operations`: the index of its operation among them, and the node at its other end."""
    first = bounds[operations].astype(np.int64)
    counts = bounds[operations + 1] - first
    index = np.repeat(np.arange(len(operations)), counts)
    return index, linked[np.arange(len(index)) + (first - counts.cumsum() + counts)[index]].astype(np.int64)
