"""How well the stops of a simulated fleet give its true calls."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from relocator.base.geo import great_circle
from relocator.history import Place
from relocator.history.calls import inferred_calls
from relocator.history.demand import find_demand
from relocator.history.kinds import Surroundings, find_garage

MATCH_M = 60


def rough_fleet(interval_s, vehicles, days, seed=0):
    """With more noise and spikes than the simulator's defaults, and with trips to hospital."""
    roughness = {"noise_m": 10, "spikes": 0.005, "sleep": True, "transport": 0.6}
    scenario = Scenario(vehicles, days, interval_s, **roughness, until=1_767_225_600, seed=seed)
    return generate_fleet(scenario)


def sleepy_fleet(*arguments, **keywords):
    """A rough fleet whose trackers also fall silent at every other call, and wake on the move."""
    fleet = rough_fleet(*arguments, **keywords)
    for number, track in enumerate(fleet.tracks):
        heard = np.ones(len(track), bool)
        for call in [call for call in fleet.calls if call.device == track.device][::2]:
            heard[slice(*track.time.searchsorted([call.arrived + 90, call.cleared + 30]))] = False
        fleet.tracks[number] = track[heard]
    return fleet


def hospitals(fleet):
    spots = map(fleet.city.to_lat_lon, fleet.city.hospitals)
    return [Place(f"Hospital {number}", "hospital", *spot) for number, spot in enumerate(spots)]


def score_calls(fleet, stops):
    """Precision and recall. The hospitals are known, and the garage is not.

    A found call matches one true call at most: one within 60 m, at which it overlaps the crew.
    """
    places = hospitals(fleet)
    demand = find_demand(inferred_calls(stops, Surroundings(find_garage(stops, places), places)))
    found = demand.calls
    lat, lon, arrived, cleared = np.array(
        [(call.lat, call.lon, call.arrived, call.cleared) for call in fleet.calls]
    ).T[..., None]
    near = great_circle(lat, lon, found.lat, found.lon) <= MATCH_M
    overlap = (found.time <= cleared) & (found.time + demand.on_scene_s >= arrived)
    matched = (maximum_bipartite_matching(csr_array(near & overlap)) >= 0).sum()
    return matched / len(found), matched / len(fleet.calls)
