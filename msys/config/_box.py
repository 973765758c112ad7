"""The &box group."""

from dataclasses import dataclass

from msys.config._group import Group, key


@dataclass(frozen=True)
class BoxConfig(Group):
    """The well-mixed air of `run.model = 'box'`."""

    name = "box"
    is_switch = True
    neighbours = ("chemistry", "kinetics", "emissions", "deposition")

    temperature: float = key(298.15, "of the air", "K", at_least=150, at_most=400)
    pressure: float = key(101325.0, "of the air", "Pa", at_least=1, at_most=2e5)
    relative_humidity: float = key(0.5, "over water, as a fraction", at_least=0, at_most=1)
    latitude: float = key(53.5, "for the sun", "degrees", at_least=-90, at_most=90)
    longitude: float = key(10.0, "for the sun", "degrees", at_least=-180, at_most=360)
    mixing_height: float = key(
        1000.0, "through which emission and deposition spread", "m", at_least=0.01, at_most=1e5
    )
    width: float = key(
        1000.0, "of its square floor, for point sources and budgets", "m", at_least=0.01, at_most=1e6
    )
    ventilation: float = key(0.0, "rate of exchange with the background air", "1/s", at_least=0, at_most=1)
