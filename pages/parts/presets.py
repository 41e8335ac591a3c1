"""Settings worth starting from. The cellular ones take one OFDM symbol as a sample."""

from dash import html

from .blocks import Block, attributes, link

_CELL = "bandwidth_mhz=20&subchannels=1&nr=2"
_NR = f"carrier_ghz=3.5&rate_hz=28000&numerology=nr-30&{_CELL}&nt=8&codebook=nr-type1"
_LTE = f"carrier_ghz=2&rate_hz=14000&numerology=lte&{_CELL}&codebook=lte"

PRESETS = {
    "Paper’s design point": "fdt=1e-4&n=128&k=333&d=431&eps=0.1&gain=0.5,0.6,0.7",
    "Stale beam": "fdt=1e-3&k=34&d=365",
    "NR pedestrian": f"speed_kmh=3&interval_ms=20&delay_ms=4&{_NR}",
    "NR vehicular": f"speed_kmh=30&interval_ms=2&delay_ms=1&{_NR}",
    "LTE": f"speed_kmh=10&interval_ms=10&delay_ms=4&{_LTE}",
}


def presets(page: str) -> Block:
    links = [link(name, page, query, "chip keeps-view") for name, query in PRESETS.items()]
    reset = link("Reset", page, "", "chip")
    return html.Nav([*links, reset], className="presets", **attributes(aria_label="Presets"))
