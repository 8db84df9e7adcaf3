from datetime import tzinfo
from zoneinfo import ZoneInfo


def find_zone(name: str) -> tzinfo:
    return ZoneInfo(name)
