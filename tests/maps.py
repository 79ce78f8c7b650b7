"""Small OpenStreetMap files, written by hand. Node n of a way lies n km east on the equator."""

KM = 1 / 111.195  # in degrees


def osm(*ways, nodes=None, tags=None):
    """`ways` are (node ids, tags). `nodes` gives other (east, north) km, and None for a missing node."""
    points = {ref: (ref, 0) for refs, _ in ways for ref in refs} | (nodes or {})

    def tagged(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    lines = [
        f'<node id="{ref}" version="1" lat="{at[1] * KM:.7f}" '
        f'lon="{at[0] * KM:.7f}">{tagged((tags or {}).get(ref, {}))}</node>'
        for ref, at in sorted(points.items())
        if at
    ]
    for number, (refs, pairs) in enumerate(ways, 1):
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        lines.append(
            f'<way id="{number}" '
            f'version="1">{members}{tagged({"highway": "residential"} | pairs)}</way>'
        )
    return '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"


def at(east, north=0):
    return north * KM, east * KM
