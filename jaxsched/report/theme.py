"""The colours and the plotly template that every figure shares."""

from typing import Any

INK = "#1d2733"
MUTED = "#5d6b7a"
FAINT = "#b9c2cc"
GRID = "#e6eaef"
ACCENT = "#2563a8"
CHOSEN = "#d9730d"
ALARM = "#c0322b"

# For lines and points.
STRONG = (ACCENT, CHOSEN, "#1f8a70", "#9147a8", ALARM, "#7a6a1f", "#3b9ec4", "#5d6b7a")

# For bars: light enough to carry dark text, and no greys, which stand for setups and closed periods.
SOFT = (
    *("#7fb2e5", "#f6b26b", "#86cf9b", "#ee9a9a", "#b9a3e3", "#f1d96b", "#72cfd0", "#eba6d3", "#c9a888"),
    *("#b8d66e", "#c2dcf5", "#fbdcb4", "#c6ebd0", "#f9d0cd", "#ddd2f4", "#94a0ee", "#d3b94f", "#55b79a"),
)

# From the best value to the worst.
SHADES = ("#12325c", "#2f7fb8", "#6cc3b0", "#e9d66b")

_AXIS = {
    "gridcolor": GRID,
    "linecolor": FAINT,
    "zeroline": False,
    "automargin": True,
    "ticklabelstandoff": 4,
    "exponentformat": "none",
    "separatethousands": True,
    "title": {"font": {"size": 12, "color": MUTED}, "standoff": 10},
}

TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {"family": 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif', "size": 12, "color": INK},
        "colorway": list(STRONG),
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 50, "r": 20, "t": 30, "b": 45},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"color": INK}, "align": "left"},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}
