"""Small files to upload."""

MAP = """<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6">
<node id="1" lat="45" lon="19"/><node id="2" lat="45.01" lon="19"/>
<node id="3" lat="45.01" lon="19.01"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/>
<tag k="highway" v="residential"/><tag k="name" v="Mill Street"/></way>
</osm>
"""


def recent_calls(now, lat=45):
    """120 calls, an hour apart, beside the map's street."""
    rows = (
        f"C{n},M{n % 3},{int(now) - 3600 * (n + 1)},{lat + n / 13_000:.5f},19.001\n"
        for n in range(120)
    )
    return "call,unit,received,lat,lon\n" + "".join(rows)
