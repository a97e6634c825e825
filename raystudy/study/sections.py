"""From [sections] to the section of each member, and to the areas or profiles that it may take."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from raystudy.errors import InputError
from raystudy.frame import model
from raystudy.frame.catalogues import FAMILIES, plain_profile_name, profile_section, steel_profiles
from raystudy.frame.sections import rectangle_torsion, shaped_section
from raystudy.study.caps import MAX_CHOICES
from raystudy.study.faults import Fault, find_name, listing, nearest, unknown
from raystudy.study.keys import show
from raystudy.study.schema import Member, Profile, Section, StudyFile

_LAWS = {"inertia", "inertia_minor", "torsion"}
_CATALOGUES = {"catalogue", "profiles"}


@dataclass(frozen=True)
class Stock:
    """A section, and the `areas` that it is made in, if it is not made in all. They may be those of `profiles`."""

    section: model.Section
    areas: tuple[float, ...] = ()
    profiles: tuple[model.Profile, ...] = ()

    def profile(self, name: str) -> model.Profile:
        """Raises ValueError."""
        named = {profile.name: profile for profile in self.profiles}
        plain = {plain_profile_name(own): own for own in named}
        if found := find_name(name, named) or plain.get(plain_profile_name(name)):
            return named[found]
        raise ValueError(unknown("profile", name, named) if named else "needs a section with a catalogue or profiles")


def build_stock(section: Section, length: str | None) -> Stock:
    """Raises InputError."""
    given = section.model_fields_set
    if given & _CATALOGUES:
        if given - _CATALOGUES:
            raise InputError(
                f"a catalogue gives all the properties, so remove {listing(sorted(given - _CATALOGUES), 'and')}"
            )
        own = [_own_profile(*item) for item in (section.profiles or {}).items()]
        by_name = {profile.name: profile for profile in (*_steel(section.catalogue or [], length), *own)}
        profiles = tuple(sorted(by_name.values(), key=lambda profile: (profile.area, profile.inertia, profile.name)))
        if any((profile.inertia > 0) != (profile.inertia_minor > 0) for profile in profiles):
            raise InputError("a profile bends about both axes or not at all")
        if len({profile.inertia > 0 for profile in profiles}) > 1:
            raise InputError("some profiles have an inertia of 0. Give them all one, or none")
        _check_count(len(profiles), "profile")
        return Stock(profile_section(profiles[-1]), tuple(profile.area for profile in profiles), profiles)
    if section.areas is not None:
        _check_count(len(section.areas), "area")
    return Stock(_build_section(section), tuple(sorted(set(section.areas or ()))))


def _check_count(count: int, what: str) -> None:
    if not 0 < count <= MAX_CHOICES:
        raise InputError(f"{count} {what}s are past the limit of {MAX_CHOICES}" if count else f"it lists no {what}")


def _steel(names: list[str], length: str | None) -> Iterator[model.Profile]:
    if names and length is None:
        raise InputError('a catalogue needs the unit of length: add [units] with length = "m", for example')
    for name in names:
        known = steel_profiles(length)
        if (plain := plain_profile_name(name)) not in known:
            alike = [own if own in FAMILIES else known[own][0].name for own in nearest(plain, known)]
            hint = f"Did you mean {listing(alike)}? " * bool(alike)
            if plain.endswith(".CSV"):
                hint = "A file goes under profiles. "
            elif re.fullmatch(r"W\d{3,}X.*", plain):
                hint = "W shapes go by their names in inches, such as W12X26. "
            raise InputError(
                f"unknown profile or family {show(name)}. {hint}The families are {listing(FAMILIES, 'and')}."
            )
        yield from known[plain]


def _own_profile(name: str, given: Profile) -> model.Profile:
    """Without a minor axis it is taken as round, which only a truss bar in space may rely on."""
    minor = given.inertia if given.inertia_minor is None else given.inertia_minor
    properties = (given.area, given.inertia, given.modulus, minor, given.modulus_minor or given.modulus)
    return model.Profile(name, *properties, (given.torsion or 0.0) * (minor > 0), round=given.inertia_minor is None)


def _build_section(section: Section) -> model.Section:
    parameters = {
        name: getattr(section, name) for name in sorted(section.model_fields_set - {"shape", "areas", *_LAWS})
    }
    if section.shape is not None and section.inertia is None and section.inertia_minor is None:
        shaped = shaped_section(section.shape, **parameters)
        return shaped if section.torsion is None else replace(shaped, torsion=section.torsion)
    if section.inertia is None or section.shape is not None or parameters:
        raise InputError("a section has either inertia = [k1, k2, k3], or a shape with its proportions, or a catalogue")
    minor, torsion = section.inertia_minor or section.inertia, section.torsion or model.NO_STIFFNESS
    if any(minor) != any(section.inertia) or any(torsion) > any(minor):
        raise InputError("a section bends about both axes or not at all, and has torsion only if it bends")
    return model.Section(section.inertia, inertia_minor=minor, torsion=torsion)


def member_section(stock: Stock, section: Section, member: Member) -> tuple[model.Section, float]:
    """With its fixed area, or 0. At a fixed area, a rectangle of fixed width has a torsion constant."""
    if member.profile is not None:
        profile = stock.profile(member.profile)
        return profile_section(profile), profile.area
    if section.width is None or section.torsion is not None or member.area is None:
        return stock.section, member.area or 0.0
    torsion = rectangle_torsion(member.area / section.width, section.width) / member.area
    return replace(stock.section, torsion=(torsion, 0.0, 0.0)), member.area


def sound_stocks(study: StudyFile, faults: list[Fault]) -> dict[str, Stock]:
    """Those of the sections that have no fault. The others' faults are added to `faults`."""
    stocks = {}
    for name, section in study.sections.items():
        try:
            stocks[name] = build_stock(section, study.units.length)
        except InputError as error:
            faults.append(Fault(("sections", name), str(error)))
    faults += _space_faults(study, stocks) if study.space else ()
    for name, member in study.members.items():
        if (stock := stocks.get(member.section)) is None:
            continue
        if member.area is not None and (stock.profiles or member.profile):
            faults.append(
                Fault(("members", name, "area"), "a catalogue's member is fixed by its profile, not by its area")
            )
        elif member.profile is not None:
            try:
                stock.profile(member.profile)
            except ValueError as error:
                faults.append(Fault(("members", name, "profile"), str(error)))
    return stocks


def _space_faults(study: StudyFile, stocks: dict[str, Stock]) -> Iterator[Fault]:
    """A truss bar in space needs no more of its section than one in the plane."""
    beams = {name: member for name, member in reversed(study.members.items()) if not member.is_bar}
    users = {member.section: name for name, member in beams.items()}
    free_users = {member.section: name for name, member in beams.items() if member.is_free}
    twisting = {member.section for member in study.members.values() if not member.is_bar or member.divisions > 1}
    for name, stock in stocks.items():
        if name in twisting and len({profile.torsion > 0 for profile in stock.profiles}) > 1:
            yield Fault(("sections", name), "some profiles have no torsion. Give them all one above 0, or none")
    for name in (name for name in stocks if name in users):
        section, why = study.sections[name], f"{show(users[name])} is a beam in a space frame"
        missing = [key for key in ("inertia_minor", "torsion") if getattr(section, key) is None]
        if any(section.inertia or ()) and missing:
            yield Fault(("sections", name), f"needs {' and '.join(missing)}, or a shape: {why}", missing=True)
        for own, profile in (section.profiles or {}).items():
            if profile.inertia and None in (profile.inertia_minor, profile.modulus_minor, profile.torsion):
                message = f"{show(own)} needs inertia_minor, modulus_minor and torsion: {why}"
                yield Fault(("sections", name, "profiles"), message, missing=True)
                break
        if section.width is not None and section.torsion is None and name in free_users:
            usual = rectangle_torsion(3 * section.width, section.width) / (3 * section.width**2)
            message = (
                f"needs torsion: {show(free_users[name])} is a beam in a space frame, and at a fixed width its torsion "
                f"constant is no polynomial in the area. Give aspect in place of width, or "
                f"torsion = [{usual:.3g}, 0, 0], which is right at a depth of three widths"
            )
            yield Fault(("sections", name), message, missing=True)
