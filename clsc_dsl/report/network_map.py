"""The network as a picture: a map where sites have coordinates, and otherwise a diagram by echelon.

Forward and reverse flows get a panel each, so that neither hides the other. The map is drawn on plain axes, because
Plotly's own maps fetch their outlines from the internet.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clsc_dsl.network.places import KM_PER_MILE, in_miles
from clsc_dsl.report import charts
from clsc_dsl.report.charts import Figure
from clsc_dsl.report.decision import customer_state, when_open
from clsc_dsl.report.escaping import chart_text
from clsc_dsl.report.formats import amount, number, plural, shorten
from clsc_dsl.report.outlines import Points, gather, outlines, project
from clsc_dsl.report.placement import label_sides, spread
from clsc_dsl.report.reading import Reading, rows

_WIDEST_LANE = 7.0  # pixels
_THINNEST_LANE = 0.8
_LEGEND = 64  # pixels kept for the legend, so that panels side by side have the same scale
_MANY = 60  # with more sites or lanes than this, their marks are smaller and unlabelled
_HIDDEN_AXIS = {"visible": False, "automargin": False}


@dataclass(frozen=True)
class _Panel:
    key: str
    title: str
    colour: str
    echelons: list[str]
    sites: pd.DataFrame  # indexed by row of the sites table
    lanes: pd.DataFrame
    heaviest: float


def network_panels(plan: Reading) -> dict[str, Any]:
    """The panels, and what a reader needs to know to read them."""
    sites = plan.tables["sites"].reset_index(drop=True)
    located = sites["lat"].notna() & sites["lon"].notna()
    # A map that leaves out an open site would mislead, and one of a single spot would show nothing.
    is_map = bool(located[sites["open"] == 1].all()) and len(sites[located].drop_duplicates(["lat", "lon"])) > 1
    panels = list(_panels(plan, sites[located] if is_map else sites, is_map))
    if is_map:
        figures, wide = _maps(plan, panels, sites[located])
    else:
        figures, wide = [_diagram(plan, panel) for panel in panels], len(panels) == 1
    unplaced = int((~located).sum()) if is_map else 0
    return {
        "is_map": is_map,
        "wide": wide,
        "panels": [
            {"key": panel.key, "title": panel.title, "colour": panel.colour, "widths": _key(panel), "figure": figure}
            for panel, figure in zip(panels, figures, strict=True)
        ],
        "note": f"Not shown, for lack of coordinates: {plural(unplaced, 'rejected site')}." if unplaced else "",
    }


def _key(panel: _Panel) -> list[dict[str, Any]]:
    """Round volumes and the widths of their lines. Each panel has its own scale, as returns are often far smaller."""
    volumes = dict.fromkeys(float(f"{panel.heaviest * part:.1g}") for part in (0.2, 0.5, 1.0))
    return [{"pixels": round(_WIDEST_LANE * v / panel.heaviest, 1), "volume": number(v)} for v in volumes if v]


def _heaviest(lanes: pd.DataFrame, sites: pd.DataFrame, is_map: bool) -> float:
    """The volume of the widest line. On a map, lanes within one place are too short to see, so they set no scale."""
    start, end = (sites.loc[lanes[column], ["lat", "lon"]].to_numpy() for column in ("origin", "destination"))
    apart = (start != end).any(axis=1)
    volumes = (lanes[apart] if is_map and apart.any() else lanes)["quantity"].to_numpy()
    thin_on_average = 5 * volumes.mean() if len(volumes) > _MANY else 0.0  # or many like lanes would blot out the map
    return float(volumes.max(initial=thin_on_average))


def _panels(plan: Reading, sites: pd.DataFrame, is_map: bool) -> Iterator[_Panel]:
    forward = [flow for flow in plan.flows if flow["name"] not in plan.reverse]
    reverse = [flow for flow in plan.flows if flow["name"] in plan.reverse]
    joined = {flow[end] for flow in plan.flows for end in ("from", "to")}
    unjoined = [name for name in plan.echelons if name not in joined]
    for key, title, colour, flows, starts in (
        ("forward", "Forward: goods to customers", charts.FORWARD, forward, plan.forward_echelons[:1]),
        ("reverse", "Reverse: returns and recovery", charts.REVERSE, reverse, plan.customers),
    ):
        if flows or (key == "forward" and not plan.flows):
            echelons, unjoined = plan.columns(flows, starts) + unjoined, []
            lanes = plan.lanes[plan.lanes["flow"].isin([flow["name"] for flow in flows])]
            shown = sites[sites["echelon"].isin(echelons)]
            yield _Panel(key, title, colour, echelons, shown, lanes, _heaviest(lanes, sites, is_map))


def _maps(plan: Reading, panels: list[_Panel], sites: pd.DataFrame) -> tuple[list[Figure], bool]:
    spots = pd.DataFrame(project(gather(sites["lon"].to_numpy()), sites["lat"].to_numpy()), index=sites.index)
    low, high = spots.to_numpy().min(axis=0), spots.to_numpy().max(axis=0)
    extent = np.maximum(high - low, 0.02)
    centre, extent = (low + high) / 2, extent + 0.16 * extent.max()
    wide = len(panels) == 1 or extent[0] > 1.7 * extent[1]
    width = 1040 if wide else 500
    height = float(np.clip(width * extent[1] / extent[0], 380, 540 if wide else 620))
    pixel = max(extent[0] / width, extent[1] / height)
    reach = 0.9 * pixel * max(width, height)
    digits = max(int(1.5 - np.log10(pixel)), 0)
    land = _joined(outlines(centre - reach, centre + reach, 0.8 * pixel), digits) | {
        "fill": "toself",
        "fillcolor": "#fbfaf6",
        "line": {"color": "#b4bfc8", "width": 0.8},
    }
    scale = _scale_bar(plan, centre - extent / 2, extent[0]) if extent.max() < 60 else []  # none fits a wider map
    ranges = np.column_stack([centre - extent / 2, centre + extent / 2]).tolist()
    layout = {
        "xaxis": _HIDDEN_AXIS | {"range": ranges[0], "fixedrange": False},
        "yaxis": _HIDDEN_AXIS | {"range": ranges[1], "fixedrange": False, "scaleanchor": "x"},
        "plot_bgcolor": "#e3ecf3",
        "margin": {"l": 0, "r": 0, "t": 0, "b": _LEGEND},
        "legend": {"y": 0, "yanchor": "top"},
        "modebar": {"bgcolor": "rgba(255,255,255,0.8)", "color": charts.MUTED, "activecolor": charts.INK},
    }
    config = {"displayModeBar": "hover", "modeBarButtons": [["zoomIn2d", "zoomOut2d", "pan2d", "resetScale2d"]]}
    frame = centre[0] / pixel + 0.46 * np.array([-width, width])  # less than the whole, for narrower screens
    figures = []
    for panel in panels:
        true = spots.loc[panel.sites.index].to_numpy() / pixel
        is_open, facility = (panel.sites["open"] == 1).to_numpy(), (panel.sites["kind"] == "facility").to_numpy()
        crowded = len(panel.sites.drop_duplicates(["lat", "lon"])) > _MANY
        placed = spread(true, np.argsort(facility * (2 - is_open), kind="stable"), minor=~facility & crowded)
        places = pd.DataFrame((placed * pixel).round(digits), index=panel.sites.index)
        data = [land, *scale, *_lanes(plan, panel, places, arrows=True), *_sites(plan, panel, places)]
        data.append(_place_names(panel, placed, pixel, is_open & facility, crowded, frame))
        figures.append({"data": data, "layout": layout, "config": config, "height": int(height) + _LEGEND})
    return figures, bool(wide)


def _scale_bar(plan: Reading, corner: Points, span: float) -> list[Figure]:
    """A round number of kilometres or miles in the bottom left corner, true at that latitude."""
    start = corner + 0.02 * span
    unit, km_per_unit = ("mi", KM_PER_MILE) if in_miles(plan.units["distance"]) else ("km", 1.0)
    per_degree = 111.195 / km_per_unit / np.cosh(np.radians(start[1]))
    length = float(f"{0.18 * span * per_degree:.1g}")
    bar = _joined([np.array([start, start + (length / per_degree, 0)])], 6)
    label = {"text": [f"{number(length)} {unit}"], "textposition": "top right", "mode": "lines+text"}
    return [
        bar | label | {"line": {"color": charts.MUTED, "width": 1.5}, "textfont": {"size": 10, "color": charts.MUTED}}
    ]


def _place_names(
    panel: _Panel, placed: Points, pixel: float, chosen: np.ndarray, crowded: bool, frame: Points
) -> dict[str, Any]:
    """Each name once, beside the marker that leaves it most room. Open facilities come first, in bold."""
    names, spots = panel.sites["site"].tolist(), list(rows(panel.sites, "site", "lat", "lon"))
    markers: dict[tuple[Any, ...], list[int]] = {}
    for position in np.argsort(~chosen, kind="stable"):
        if chosen[position] or not crowded or spots[position] in markers:
            markers.setdefault(spots[position], []).append(int(position))
    groups = list(markers.values())
    obstacles = placed[chosen] if crowded else placed
    found = label_sides(
        [placed[group] for group in groups], [len(shorten(names[g[0]])) for g in groups], obstacles, frame
    )
    labels = [(group[0], *side) for group, side in zip(groups, found, strict=True) if side]
    return _text(
        [anchor * pixel for _, anchor, _ in labels],
        [_name(names[first], chosen[first]) for first, _, _ in labels],
        [side for _, _, side in labels],
    )


def _diagram(plan: Reading, panel: _Panel) -> Figure:
    places = pd.DataFrame(0.0, index=panel.sites.index, columns=[0, 1])
    partners: dict[int, list[tuple[int, float]]] = {}
    for origin, destination, volume in rows(panel.lanes, "origin", "destination", "quantity"):
        partners.setdefault(origin, []).append((destination, volume))
        partners.setdefault(destination, []).append((origin, volume))
    heights: dict[int, float] = {}

    def beside_partners(site: int) -> float:
        known = [(heights[other], volume) for other, volume in partners.get(site, []) if other in heights]
        return max(known, key=lambda pair: pair[1])[0] if known else 2.0

    spots, names, sides, tallest = [], [], [], 1
    # Each site goes beside its main partner, so that few lanes cross. Facilities, which are fewer, are placed first.
    for echelon in sorted(panel.echelons, key=lambda name: name in plan.customers):
        column, members = panel.echelons.index(echelon), panel.sites[panel.sites["echelon"] == echelon]
        order = sorted(members.index, key=beside_partners) if heights else list(members.index)
        heights |= {site: (rank + 0.5) / len(order) for rank, site in enumerate(order)}
        places.loc[order] = [[column, round(heights[site], 5)] for site in order]
        tallest = max(tallest, len(order) if len(order) <= _MANY else 25)
        for site, name, is_open in zip(members.index, members["site"], members["open"], strict=True):
            chosen = bool(is_open) and echelon not in plan.customers
            if len(order) <= _MANY or (chosen and members["open"].sum() <= 25):
                spots.append(np.array([column, heights[site]]))
                names.append(_name(shorten(name, 18), chosen))
                sides.append({len(panel.echelons) - 1: "middle right", 0: "middle left"}.get(column, "top center"))
    axis = charts.label_axis(panel.echelons) | {"side": "top", "tickfont": {"size": 13, "color": charts.INK}}
    layout = {
        "xaxis": axis | {"range": [-0.6, len(panel.echelons) - 0.4]},
        "yaxis": _HIDDEN_AXIS | {"range": [1.02, -0.02]},
        "plot_bgcolor": "#f7f9fa",
        "legend": {"y": 0, "yanchor": "top"},
    }
    data = [*_lanes(plan, panel, places, arrows=False), *_sites(plan, panel, places)]
    height = 90 + max(min(40 * tallest, 480), 15 * tallest, 140)
    return {"data": [*data, _text(spots, names, sides)], "layout": layout, "height": height}


def _lanes(plan: Reading, panel: _Panel, places: pd.DataFrame, *, arrows: bool) -> list[Figure]:
    """A trace for each width of line, since a trace has one width. A mark on each lane gives its figures."""
    lanes = panel.lanes
    if lanes.empty:
        return []
    start, end = places.loc[lanes["origin"]].to_numpy(), places.loc[lanes["destination"]].to_numpy()
    widths = np.clip(
        np.round(2 * _WIDEST_LANE * lanes["quantity"].to_numpy() / panel.heaviest) / 2, _THINNEST_LANE, _WIDEST_LANE
    )
    middle = start + 0.55 * (end - start)
    if not arrows:  # a lane within one column bows out, or it would run through the sites between its ends
        middle[start[:, 0] == end[:, 0], 0] += 0.2
    paths = np.stack([start, middle, end], axis=1)
    traces = [
        _joined(list(paths[widths == width]), 6) | {"opacity": 0.6, "line": {"color": panel.colour, "width": width}}
        for width in np.unique(widths).tolist()
    ]
    length = np.hypot(*(end - start).T)
    shown = arrows & (len(lanes) <= _MANY) & (length > 0.05 * np.ptp(places.to_numpy(), axis=0).max())
    heads = {"symbol": "arrow", "color": panel.colour, "size": 7 + 1.8 * widths, "opacity": shown.astype(int)}
    tips = [
        charts.tooltip(f"{origin} → {destination}", f"{flow}: {amount(volume, plan.quantity)}")
        for flow, origin, destination, volume in rows(lanes, "flow", "from", "to", "quantity")
    ]
    angle = np.degrees(np.arctan2(*(end - start).T)).round()
    marks = _markers(middle.round(6), heads | {"angle": angle, "line": {"width": 0}}, tips)
    return [*traces, marks | {"showlegend": False}]


def _sites(plan: Reading, panel: _Panel, places: pd.DataFrame) -> Iterator[Figure]:
    """An echelon has one shape and colour: filled if the site is open, and hollow if not."""
    for echelon in sorted(panel.echelons, key=lambda name: name not in plan.customers):
        members, customer = panel.sites[panel.sites["echelon"] == echelon], echelon in plan.customers
        position = (plan.customers if customer else plan.facilities).index(echelon)
        if customer:
            symbol = ("circle", "octagon", "hexagon2")[position % 3]
            colour = ("#46545f", "#8c6239", "#52459c")[position % 3]
            size = 8.0 if len(members) <= _MANY else 5.0 if len(members) <= 400 else 3.5
        else:
            symbol, colour = charts.SYMBOLS[position % len(charts.SYMBOLS)], charts.colour(position)
            size = 15.0 if "triangle" in symbol or symbol == "star" else 12.0
        states = ("left out", customer_state(plan, echelon, 0.0)["state"]) if customer else ("rejected", "open")
        for is_open, state in enumerate(states):
            some = members[members["open"] == is_open]
            if some.empty:
                continue
            if is_open:
                marker = {"color": colour, "size": size, "line": {"color": "#fff", "width": 1 if size > 5 else 0}}
            elif customer:
                marker = {"symbol": "x-thin", "size": min(size, 7), "line": {"color": charts.ALERT, "width": 1.5}}
            else:
                marker = {"color": "#fff", "size": 0.6 * size, "opacity": 0.85, "line": {"color": colour, "width": 1.3}}
            tips = [
                charts.tooltip(
                    site, ", ".join(filter(None, (f"{echelon}: {state}", kind, when_open(plan, echelon, site))))
                )
                for site, kind in rows(some, "site", "size")
            ]
            yield _markers(places.loc[some.index].to_numpy(), {"symbol": symbol} | marker, tips) | {
                "name": f"{chart_text(shorten(echelon))}, {state}",
                "customdata": some.index.tolist(),
                "legendrank": 2 * panel.echelons.index(echelon) + 2 - is_open,
                "showlegend": True,
            }


def _markers(points: Points, marker: dict[str, Any], tips: list[str]) -> Figure:
    place = {"type": "scatter", "mode": "markers", "x": points[:, 0].tolist(), "y": points[:, 1].tolist()}
    return place | {"marker": {"opacity": 1} | marker, "hoverinfo": "text", "hovertext": tips}


def _joined(paths: list[Points], digits: int) -> Figure:
    """Many lines as one trace, with gaps between them."""
    x, y = ([value for path in paths for value in (*path[:, axis].round(digits).tolist(), None)] for axis in (0, 1))
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "hoverinfo": "skip", "showlegend": False}


def _name(name: str, chosen: bool) -> str:
    text = chart_text(shorten(name))
    return f"<b>{text}</b>" if chosen else text


def _text(points: list[Points], names: list[str], sides: list[str]) -> Figure:
    marks = _markers(np.reshape(points, (-1, 2)).round(6), {"size": 13, "opacity": 0}, [])
    look = {"textposition": sides or "top center", "textfont": {"size": 11}, "showlegend": False}
    return marks | look | {"mode": "markers+text", "text": names, "hoverinfo": "skip"}
