from .merging import merge_points as merge_points
from .records import Place as Place
from .records import Stop as Stop
from .records import Trip as Trip
from .stops import find_stops as find_stops
from .trips import find_trips as find_trips
