"""Preconditioned iterations for the pressure over terrain (M-SYS section 6.3.3).

Each is a generator that improves `x` and `residual` in place, and yields after each application of the
operator. `x` starts as zero.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from msys._fortran import Extension
from msys._variables import Array

_vectors = Extension("grid")


@dataclass(frozen=True)
class System:
    apply: Callable[[Array, Array], None]  # (x, out): out = A x
    precondition: Callable[[Array, Array], None]  # (r, out): out is nearly the inverse of A times r
    dots: Callable[..., list[float]]  # of pairs of fields, over the whole domain


def generalized_conjugate_gradients(
    system: System, x: Array, residual: Array, work: list[Array]
) -> Iterator[None]:
    """Each direction is made conjugate to the last explicitly, which a slight asymmetry does not upset."""
    direction, image, last, last_image = work[:4]
    last_energy = 0.0
    while True:
        system.precondition(residual, direction)
        system.apply(direction, image)
        if last_energy:
            (overlap,) = system.dots((last, image))
            _vectors.combine(1.0, direction, -overlap / last_energy, last)
            _vectors.combine(1.0, image, -overlap / last_energy, last_image)
        energy, descent = system.dots((direction, image), (direction, residual))
        if not energy > 0:
            return
        _vectors.combine(1.0, x, descent / energy, direction)
        _vectors.combine(1.0, residual, -descent / energy, image)
        direction, image, last, last_image, last_energy = last, last_image, direction, image, energy
        yield


def bicgstab(system: System, x: Array, residual: Array, work: list[Array]) -> Iterator[None]:
    """Van der Vorst (1992), preconditioned from the right."""
    shadow, direction, image, guess, second_image = work[:5]
    _vectors.assign_scaled(shadow, 1.0, residual)
    _vectors.assign_scaled(direction, 1.0, residual)
    (overlap,) = system.dots((shadow, residual))
    while overlap:
        system.precondition(direction, guess)
        system.apply(guess, image)
        (reach,) = system.dots((shadow, image))
        if not reach:
            return
        alpha = overlap / reach
        _vectors.combine(1.0, x, alpha, guess)
        _vectors.combine(1.0, residual, -alpha, image)
        yield
        system.precondition(residual, guess)
        system.apply(guess, second_image)
        along, square = system.dots((second_image, residual), (second_image, second_image))
        if not along:
            return
        omega = along / square
        _vectors.combine(1.0, x, omega, guess)
        _vectors.combine(1.0, residual, -omega, second_image)
        yield
        previous, (overlap,) = overlap, system.dots((shadow, residual))
        _vectors.combine(1.0, direction, -omega, image)
        _vectors.combine(overlap / previous * alpha / omega, direction, 1.0, residual)


#: Each solver, and the work fields it needs
SOLVERS = {"gcg": (generalized_conjugate_gradients, 4), "bicgstab": (bicgstab, 5)}
