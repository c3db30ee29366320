"""What a column's heading says: the quantity under it, and its unit."""

import re

_QUANTITIES = {
    "x": r"x(?:c|coord\w*|pos\w*)?",
    "y": r"y(?:c|coord\w*|pos\w*|[ult]|up(?:per)?|low(?:er)?|top|bot(?:tom)?)?",
    "z": r"z(?:c|coord\w*|pos\w*)?",
}
# These count only in a heading that has no letter of an axis.
_WORDS = {
    "x": r"station|abscissa",
    "y": r"ordinate|half.?(?:thickness|width|breadth)",
    "radius": r"r|radius",
    "angle": r"theta|phi|angle|θ|φ",
    "width": r"thickness|width|diameter",
}
_SIDES = {"upper": r"y?(?:u|up|upper|top)", "lower": r"y?(?:l|lo|low|lower|bot|bottom)"}
_BLADE_SIDES = {"upper": r"y?(?:back|suction)", "lower": r"y?(?:face|pressure)"}
_PARTS = {
    "half thickness": r"(?:half|semi).?(?:thickness|t)|(?:thickness|t)(?:\W+|_)(?:half|2c?)|y_?t",
    "thickness": r"thickness|t",
    "camber": r"camber|mean.?line|f|[yz]_?[cfm]",
}
_UNITS = {
    "µm": r"[µμu]m|microns?|micromet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "dm": r"dm|decimet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "km": r"km|kilomet(?:er|re)s?",
    "mils": r"mils?|thou",
    "in": r"in(?! +\w)|inch(?:es)?",
    "ft": r"ft|foot|feet",
    "pixels": r"px|pixels?",
    "units of c": r"chords",
}
UNIT = "|".join(_UNITS.values())
"""A pattern for any unit of length."""


def _first_named(patterns: dict[str, str], heading: str) -> str | None:
    """The key whose pattern comes first in the heading, as a word of its own."""
    places = {
        key: found.start()
        for key, pattern in patterns.items()
        if (found := re.search(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", heading.lower()))
    }
    return min(places, key=places.__getitem__, default=None)


def quantity_of(heading: str) -> str | None:
    """The axis of a heading such as "Y/c", "pos_x" or "station"; or a radius, angle or width."""
    return _first_named(_QUANTITIES, heading) or _first_named(_WORDS, heading)


def sides_among(headings: list[str]) -> list[int]:
    """The places of two headings such as "yu" and "yl", or a blade's "back" and "face"; or []."""
    for names in (_SIDES, _BLADE_SIDES):
        sides = [_first_named(names, h) if quantity_of(h) != "x" else None for h in headings]
        if sorted(filter(None, sides)) == ["lower", "upper"]:
            return [k for k, side in enumerate(sides) if side]
    return []


def part_of(heading: str) -> str | None:
    """The "camber", "thickness" or "half thickness" that a heading such as "t/c" names."""
    return _first_named(_PARTS, heading)


def is_bare_axis(heading: str) -> bool:
    """Whether this names a coordinate and nothing else, unlike "velocity_x"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*|/.*", "", heading.lower()))
    plain = "|".join([*_QUANTITIES.values(), UNIT, r"coord\w*|pos\w*|points?|nodes?"])
    return all(re.fullmatch(plain, word) for word in words)


def unit_of(heading: str) -> str | None:
    """The unit that a heading such as "x (mm)", "Y/c" or "y, % chord" names."""
    if "%" in heading or re.search("per ?cent", heading.lower()):
        return "per cent"
    ratio = re.search(r"(?:[xyz]|\b[ft])\s*/\s*([a-z])", heading.lower())
    return _first_named(_UNITS, heading) or (f"units of {ratio[1]}" if ratio else None)


def name_both_axes(headings: list[str]) -> bool:
    """Whether these name x, and with it y, z, both sides, or a camber and a thickness."""
    named, parts = {*map(quantity_of, headings)}, {*map(part_of, headings)} - {None}
    has_sides = bool(sides_among(headings)) or parts > {"camber"}
    return "x" in named and (bool(named & {"y", "z"}) or has_sides)


def is_prose(heading: str) -> bool:
    """Whether this is a remark about an axis, such as "y is the height", and no name."""
    return bool(re.search(r"\b(?:is|are|vs|versus|against)\b", heading.lower()))
