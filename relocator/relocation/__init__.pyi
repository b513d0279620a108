from .assignment import assign_least_driving as assign_least_driving
from .busy import estimate_busy_chance as estimate_busy_chance
from .coverage import expected_coverage as expected_coverage
from .hysteresis import worth_changing as worth_changing
