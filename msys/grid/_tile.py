"""This rank's part of the domain, and the filling of its halos."""

from functools import cached_property

import numpy as np

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import Array
from msys.grid._ranks import Ranks

HALO = 3
_LEAVE, _WRAP, _EXTEND = 0, 1, 2

_kernels = Extension("grid")

#: Of filling a halo: the axis along which neighbours swap, if any, and then the kernel's rules
_Round = tuple[int | None, np.ndarray]


def share(count: int, parts: int, part: int) -> slice:
    """One of `parts` nearly equal ranges of `count` items."""
    return slice(part * count // parts, (part + 1) * count // parts)


def layout(nx1: int, nx2: int, ranks: int) -> tuple[int, int]:
    """Tiles along x and y, with the shortest edges; long rows win a tie, since they vectorize."""
    options = [
        (px, ranks // px)
        for px in range(1, ranks + 1)
        if ranks % px == 0
        and (px == 1 or nx1 // px >= HALO)
        and (px == ranks or nx2 // (ranks // px) >= HALO)
    ]
    if not options:
        problem = (
            f"{nx1} x {nx2} columns cannot be split among {ranks} ranks in tiles at least {HALO} cells wide"
        )
        raise InputError(Fault("grid.nx1", problem, "use fewer ranks"))
    return min(options, key=lambda tiles: nx1 / tiles[0] + nx2 / tiles[1])


class Tile:
    """A rectangle of whole columns. Sides are ordered west, east, south, north."""

    def __init__(self, nx1: int, nx2: int, ranks: Ranks) -> None:
        self.ranks = ranks
        self.counts = px, py = layout(nx1, nx2, ranks.size)
        self.place = ix, iy = ranks.rank % px, ranks.rank // px
        self.x, self.y = share(nx1, px, ix), share(nx2, py, iy)
        self.nx, self.ny = self.x.stop - self.x.start, self.y.stop - self.y.start
        self.at_side = (ix == 0, ix == px - 1, iy == 0, iy == py - 1)
        self._neighbours = (
            iy * px + (ix - 1) % px,
            iy * px + (ix + 1) % px,
            (iy - 1) % py * px + ix,
            (iy + 1) % py * px + ix,
        )
        self._rounds: dict[tuple[tuple[int, ...], ...], list[_Round]] = {}
        self._buffers: dict[tuple[int, ...], Array] = {}

    def index(self, dims: tuple[str, ...]) -> tuple[slice, ...]:
        """Where this tile lies in a whole array. Neighbours share the faces between them."""
        own = {
            "x": self.x,
            "y": self.y,
            "x_face": slice(self.x.start, self.x.stop + 1),
            "y_face": slice(self.y.start, self.y.stop + 1),
        }
        return tuple(own.get(dim, slice(None)) for dim in dims)

    def open_sides(self, cyclic: tuple[bool, bool]) -> tuple[bool, ...]:
        """Which sides of the tile have nothing beyond them."""
        return tuple(outer and not cyclic[side // 2] for side, outer in enumerate(self.at_side))

    @cached_property
    def lines(self) -> tuple[Ranks, Ranks]:
        """The ranks in this tile's row (along x) and in its column (along y)."""
        comm, (ix, iy) = self.ranks.comm, self.place
        return (Ranks(comm.Split(iy, ix)), Ranks(comm.Split(ix, iy))) if comm else (Ranks(), Ranks())

    def fill_halo(
        self,
        field: Array,
        cyclic: tuple[bool, bool],
        depth: int = HALO,
        faces: int = -1,
        kept: tuple[int, ...] = (),
    ) -> None:
        """From the neighbours, and by repeating the outermost value beyond open sides.

        `faces` is 0 for a field on the x faces and 1 for one on the y faces. Beyond the sides listed
        in `kept`, the halo already holds boundary values, which only spread along the side.
        """
        levels = field if field.ndim == 3 else field.reshape(-1, *field.shape[-2:])
        if (rounds := self._rounds.get((cyclic, kept))) is None:
            rounds = self._rounds[cyclic, kept] = self._plan_rounds(cyclic, kept)
        for shared_axis, rules in rounds:
            if shared_axis is not None:
                self._swap(levels, shared_axis, self.open_sides(cyclic), depth)
            _kernels.fill_halo(levels, rules, depth, faces != 0, faces != 1)

    def _plan_rounds(self, cyclic: tuple[bool, bool], kept: tuple[int, ...]) -> list[_Round]:
        rounds: list[_Round] = []
        for axes in ((0, 1),) if self.ranks.size == 1 else ((0,), (1,)):
            rules = np.full(4, _LEAVE, dtype=np.int32)
            for side, is_open in enumerate(self.open_sides(cyclic)):
                if side // 2 in axes and side not in kept:
                    rules[side] = _EXTEND if is_open else _WRAP if self.counts[side // 2] == 1 else _LEAVE
            rounds.append((axes[0] if self.counts[axes[0]] > 1 else None, rules))
        return rounds

    def _swap(self, field: Array, axis: int, open_sides: tuple[bool, ...], depth: int) -> None:
        cells = (self.nx, self.ny)[axis]

        def band(start: int) -> Array:
            span = slice(HALO + start, HALO + start + depth)
            return field[:, span] if axis else field[:, :, span]

        shape = band(0).shape
        if shape not in self._buffers:
            self._buffers[shape] = np.empty((2, 2, *shape))
        outgoing, incoming = self._buffers[shape]
        ends = [end for end in (0, 1) if not open_sides[2 * axis + end]]
        requests = []
        for end in ends:
            neighbour = self._neighbours[2 * axis + end]
            outgoing[end] = band((0, cells - depth)[end])
            requests.append(self.ranks.comm.Irecv(incoming[end], neighbour, tag=1 - end))
            requests.append(self.ranks.comm.Isend(outgoing[end], neighbour, tag=end))
        for request in requests:
            request.Wait()
        for end in ends:
            band((-depth, cells)[end])[...] = incoming[end]
