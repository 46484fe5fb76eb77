from .door import Refusal, Settings, Solution

STATUSES: tuple[str, ...]

def execute(problem: object, settings: Settings) -> Solution | Refusal: ...
