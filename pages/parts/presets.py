"""Settings worth starting from. The cellular ones take one OFDM symbol as a sample."""

from dash import html

from .blocks import Block, attributes, link

_NR = "carrier_ghz=3.5&rate_hz=28000&nt=8&nr=2&codebook=nr-type1&numerology=nr-30"

PRESETS = {
    "Paper’s design point": "fdt=1e-4&n=128&k=333&d=431&eps=0.1&gain=0.5,0.6,0.7",
    "Stale beam": "fdt=1e-3&k=34&d=365",
    "NR pedestrian": f"speed_kmh=3&k=560&d=112&{_NR}",
    "NR vehicular": f"speed_kmh=30&k=56&d=28&{_NR}",
    "LTE": "speed_kmh=10&carrier_ghz=2&rate_hz=14000&k=140&d=56&nr=2&codebook=lte&numerology=lte",
}


def presets(page: str) -> Block:
    links = [link(name, page, query, "chip keeps-pin") for name, query in PRESETS.items()]
    reset = link("Reset", page, "", "chip")
    return html.Nav([*links, reset], className="presets", **attributes(aria_label="Presets"))
