"""Turns the ways of an extract into links, edges and turns."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from relocator.base.geo import Bools, Floats, Ints, great_circle
from relocator.distances.roads.network import Network, group_starts, matches, owners, spans
from relocator.distances.roads.osm_reading import Extract


def build_network(extract: Extract) -> Network | None:
    """The network, or None if the extract has no road."""
    if not extract.ways:
        return None
    way_id, num_nodes, road_class, forward, backward, tunnel, local, street = map(
        np.array, zip(*extract.ways, strict=True)
    )
    node, lat, lon = np.array(extract.node), np.array(extract.lat), np.array(extract.lon)
    way = np.repeat(np.arange(len(way_id)), num_nodes)
    first, last = _cut_into_links(node, way, np.isfinite(lat), extract)
    if not len(first):
        return None
    vertex_link, rows = spans(first, last + 1)
    first_vertex = group_starts(vertex_link, len(first))

    link_way = way[first]
    link_kmh = np.stack([forward, backward], axis=1)[link_way]
    link, direction = np.nonzero(link_kmh)
    is_backward = direction == 1
    tail = node[np.where(is_backward, last[link], first[link])]
    head = node[np.where(is_backward, first[link], last[link])]

    turn_from, turn_onto = matches(tail, head)
    first_turn = group_starts(turn_from, len(link))
    allowed = _allowed_turns(extract, first_turn, turn_onto, link, way_id[link_way][link], head)
    along_m = _along_links(lat[rows], lon[rows], first_vertex)
    length_m = along_m[first_vertex[1:] - 1][link]
    leads_in, leads_out = _connected(turn_from[allowed], turn_onto[allowed], length_m)
    return Network(
        node=node[rows],
        lat=lat[rows],
        lon=lon[rows],
        along_m=along_m,
        first_vertex=first_vertex,
        road_class=road_class[link_way],
        tunnel=tunnel[link_way],
        street=street[link_way],
        street_names=np.array(list(extract.streets)),
        link=np.ascontiguousarray(link),
        backward=is_backward,
        speed_kmh=link_kmh[link, direction],
        local=local[link_way][link],
        leads_in=leads_in,
        leads_out=leads_out,
        first_turn=first_turn,
        turn_onto=turn_onto,
        turn_allowed=allowed,
    )


def _cut_into_links(node: Ints, way: Ints, known: Bools, extract: Extract) -> tuple[Ints, Ints]:
    """The first and last row of each link. A way also ends where the extract lacks its nodes."""
    joined = (way[1:] == way[:-1]) & known[1:] & known[:-1] & (node[1:] != node[:-1])
    continues, arrives = np.r_[joined, False], np.r_[False, joined]
    _, identity, uses = np.unique(node, return_inverse=True, return_counts=True)
    junction = (uses[identity] > 1) | np.isin(node, extract.barriers)
    return (
        np.flatnonzero(continues & (junction | ~arrives)),
        np.flatnonzero(arrives & (junction | ~continues)),
    )


def _along_links(lat: Floats, lon: Floats, first_vertex: Ints) -> Floats:
    steps = np.r_[0.0, great_circle(lat[:-1], lon[:-1], lat[1:], lon[1:])]
    steps[first_vertex[:-1]] = 0
    total = np.cumsum(steps)
    return np.asarray(total - total[first_vertex[owners(first_vertex)]])


def _allowed_turns(
    extract: Extract, first_turn: Ints, onto: Ints, link: Ints, way: Ints, head: Ints
) -> Bools:
    """Bar turns through barriers, against restrictions, and back except at a dead end."""
    source = owners(first_turn)
    turns_back = (link[source] == link[onto]) & (source != onto)
    allowed = ~turns_back & ~np.isin(head[source], extract.barriers)
    vias = np.array([restriction.via_node for restriction in extract.restrictions], np.int64)
    for index, edge in zip(*matches(head, vias), strict=True):
        rule, from_way, _, to_way = extract.restrictions[index]
        if way[edge] != from_way:
            continue
        turns = slice(first_turn[edge], first_turn[edge + 1])
        named = way[onto[turns]] == to_way
        if from_way == to_way:
            named &= turns_back[turns] == rule.endswith("u_turn")
        if rule.startswith("no_"):
            allowed[turns] &= ~named
        elif named.any():  # the one permitted road may lie outside the extract
            allowed[turns] &= named
    dead_end = np.bincount(source[allowed], minlength=len(link)) == 0
    return np.asarray(allowed | (turns_back & dead_end[source]))


def _connected(source: Ints, onto: Ints, length_m: Floats) -> tuple[Bools, Bools]:
    """Which edges lead to, and from, the longest set of roads that all reach each other."""
    count = len(length_m)
    turns = csr_array((np.ones(len(source)), (source, onto)), shape=(count, count))
    _, part = csgraph.connected_components(turns, connection="strong")
    core_edge = int(np.argmax(part == np.bincount(part, length_m).argmax()))
    leads_in, leads_out = np.zeros((2, count), bool)
    leads_in[csgraph.breadth_first_order(turns.T, core_edge, return_predecessors=False)] = True
    leads_out[csgraph.breadth_first_order(turns, core_edge, return_predecessors=False)] = True
    return leads_in, leads_out
