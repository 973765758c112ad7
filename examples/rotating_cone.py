"""A cone carried once round in solid-body rotation, by several forms of the Smolarkiewicz scheme."""

import numpy as np

from msys import kernels

STEPS = 628
x = np.arange(100) - 49.5
cone = np.maximum(4 * (1 - np.hypot(x - 25, x[:, None]) / 15), 0)
turn = 2 * np.pi / STEPS

for passes, limit in ((1, False), (2, False), (2, True), (3, True)):
    result = kernels.advect(
        cone, -turn * x[:, None], turn * x, passes=passes, nonoscillatory=limit, steps=STEPS
    )
    error = np.sqrt(np.mean((result - cone) ** 2))
    print(f"{passes} passes, limiter {limit!s:5}: peak {result.max():.2f}, rms error {error:.3f}")
