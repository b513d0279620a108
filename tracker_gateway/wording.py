"""How the API and the console name a parameter in a message: by the words on the screen."""

from relocator.base.spelling import Mention
from tracker_gateway.settings import Settings

# By Python keyword. A parameter that is in neither table goes by its own words, in quotes.
LABELS = {
    "vehicles": "Vehicles",
    "model": "Goal",
    "days": "Days of history",
    "candidates": "Standby places",
    "start": "From",
    "end": "To",
}


def as_screen_words(mention: Mention) -> str:
    name, value, _ = mention
    words = LABELS.get(name)
    if words is None and name in Settings.model_fields:
        return f"the gateway's “{name}” setting" + ("" if value is None else f" ({value})")
    return f"“{words or name.replace('_', ' ')}”" + ("" if value is None else f" {value}")
