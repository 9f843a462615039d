"""Longitudes and latitudes as people write them: `13.05°E`, `42°21'N`, `13,05 E`, `W 70.5`."""

import re

SIDES = {"longitude": "EW", "latitude": "NS"}
_WORDS = {"東経": "E", "西経": "W", "北緯": "N", "南緯": "S", "BT": "E", "BB": "W", "LU": "N", "LS": "S"}
_WORDS |= {"EAST": "E", "WEST": "W", "NORTH": "N", "SOUTH": "S"}
_SIDE = "|".join([*_WORDS, "[NSEW]"])
_PART = r"\d{1,2}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})? ?(?P<sign>[-−+])?(?P<degrees>\d{{1,3}}(?:[.,]\d+)?) ?(?P<symbol>[°º˚度])?"
    rf"(?:[ :]?(?<!\d)(?P<minutes>{_PART}) ?['′’分]?(?:[ :]?(?<!\d)(?P<seconds>{_PART}) ?(?:[\"″”秒]|['′’]{{2}})?)?)?"
    rf" ?(?P<after>{_SIDE})?"
)


def read_degrees(cell: str, axis: str | None = None) -> float | None:
    """Degrees east or north. Unless the cell is known to be of an `axis`, codes such as `7W` are not taken for any."""
    found = _ANGLE.fullmatch(" ".join((cell.upper() if axis else cell).split()))
    if not found or (found["before"] and found["after"]):
        return None
    side = found["before"] or found["after"] or ""
    side = _WORDS.get(side, side)
    parts = [float(part.replace(",", ".")) for part in found.group("degrees", "minutes", "seconds") if part]
    is_plainly_an_angle = found["symbol"] or (side and (axis or not found["degrees"].isdigit() or len(parts) > 2))
    if not is_plainly_an_angle or (axis and side not in SIDES[axis]):
        return None
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    if degrees > (90 if side in ("N", "S") else 360):
        return None
    return -degrees if side in ("S", "W") or found["sign"] in ("-", "−") else degrees
