def find_unit(name: str) -> str:
    return name
