"""The names of a study's units. No input is converted by them."""

from dataclasses import dataclass

_POUND, GRAVITY = 0.45359237, 9.80665
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
NEWTONS = {"n": 1.0, "dan": 10.0, "kn": 1e3, "mn": 1e6, "kgf": GRAVITY, "tf": 1e3 * GRAVITY}
NEWTONS |= dict.fromkeys(("lb", "lbs", "lbf"), _POUND * GRAVITY) | dict.fromkeys(
    ("kip", "kips"), 1e3 * _POUND * GRAVITY
)
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "slug": _POUND * GRAVITY / METRES["ft"]}
KILOGRAMS |= dict.fromkeys(("t", "tonne", "tonnes"), 1e3) | dict.fromkeys(("lb", "lbs", "lbm"), _POUND)


@dataclass(frozen=True)
class Units:
    length: str | None = None
    force: str | None = None
    mass: str | None = None

    @property
    def are_known(self) -> bool:
        return self.length in METRES and str(self.force).lower() in NEWTONS and str(self.mass).lower() in KILOGRAMS

    @property
    def acceleration(self) -> float:
        """A unit of force over one of mass, in units of length per second squared. 1 unless all three are known."""
        if not self.are_known:
            return 1.0
        return NEWTONS[str(self.force).lower()] / KILOGRAMS[str(self.mass).lower()] / METRES[str(self.length)]

    def label(self, form: str) -> str:
        """A form such as "{force}/{length}²" with the names filled in, or nothing if one of them is not given."""
        try:
            return form.format_map({kind: name for kind, name in vars(self).items() if name})
        except KeyError:
            return ""


UNNAMED = Units()
