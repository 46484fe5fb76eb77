SUPPORTED: tuple[str, ...]
IN_USE: str
