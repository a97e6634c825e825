"""From [sections] to the section of each member."""

from collections.abc import Iterator
from dataclasses import replace

from raystudy.errors import InputError
from raystudy.frame import model
from raystudy.frame.sections import rectangle_torsion, shaped_section
from raystudy.study.faults import Fault
from raystudy.study.keys import show
from raystudy.study.schema import Member, Section, StudyFile

_LAWS = {"inertia", "inertia_minor", "torsion"}


def build_section(section: Section) -> model.Section:
    """Raises InputError."""
    parameters = {name: getattr(section, name) for name in sorted(section.model_fields_set - {"shape", *_LAWS})}
    if section.shape is not None and section.inertia is None and section.inertia_minor is None:
        shaped = shaped_section(section.shape, **parameters)
        return shaped if section.torsion is None else replace(shaped, torsion=section.torsion)
    if section.inertia is None or section.shape is not None or parameters:
        raise InputError("a section has either inertia = [k1, k2, k3], or a shape with its proportions")
    minor, torsion = section.inertia_minor or section.inertia, section.torsion or model.NO_STIFFNESS
    if any(minor) != any(section.inertia) or any(torsion) > any(minor):
        raise InputError("a section bends about both axes or not at all, and has torsion only if it bends")
    return model.Section(section.inertia, inertia_minor=minor, torsion=torsion)


def member_section(built: model.Section, section: Section, member: Member) -> model.Section:
    """At a fixed area, a rectangle of fixed width has a torsion constant."""
    if section.width is None or section.torsion is not None or member.area is None:
        return built
    return replace(built, torsion=(rectangle_torsion(member.area / section.width, section.width) / member.area, 0, 0))


def section_faults(study: StudyFile) -> Iterator[Fault]:
    # A truss bar in space needs no more of its section than one in the plane.
    beams = {name: member for name, member in study.members.items() if set(member.hinges) != set(member.nodes)}
    users = {member.section: name for name, member in reversed(beams.items())} if study.space else {}
    free_users = {member.section: name for name, member in reversed(beams.items()) if member.area is None}
    for name, section in study.sections.items():
        try:
            build_section(section)
        except InputError as error:
            yield Fault(("sections", name), str(error))
            continue
        if name not in users:
            continue
        missing = [key for key in ("inertia_minor", "torsion") if getattr(section, key) is None]
        if any(section.inertia or ()) and missing:
            message = f"needs {' and '.join(missing)}, or a shape: {show(users[name])} is a beam in a space frame"
            yield Fault(("sections", name), message, missing=True)
        if section.width is not None and section.torsion is None and name in free_users:
            usual = rectangle_torsion(3 * section.width, section.width) / (3 * section.width**2)
            message = (
                f"needs torsion: {show(free_users[name])} is a beam in a space frame, and at a fixed width its torsion "
                f"constant is no polynomial in the area. Give aspect in place of width, or "
                f"torsion = [{usual:.3g}, 0, 0], which is right at a depth of three widths"
            )
            yield Fault(("sections", name), message, missing=True)
