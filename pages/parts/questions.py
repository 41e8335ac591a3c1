"""Sweeps worth starting from."""

from limfb_core.parameters.parsing import pairs_in
from limfb_core.sweeps.request import Request

from .presets import NR_CELL, WIFI_ROOM, Preset

_CASES = (
    "case=rank:2|Type I, one user, rank 2",
    "case=codebook:nr-etype2,rank:2|eType II, one user, rank 2",
    "case=users:4|Type I, four users",
    "case=codebook:nr-etype2,users:4|eType II, four users",
)
_TYPE_ONE = f"codebook=nr-type1&nt=8&nr=2&{NR_CELL}"
QUESTIONS = {
    name: Preset("Ready questions", query)
    for name, query in {
        "Type I or II, one user or four?": "codebook=nr-type1&panel=4x2&nr=2&snr_db=15&"
        f"interval_ms=10&{NR_CELL}&x=speed_kmh:0.375..96:41:log&y=throughput&{'&'.join(_CASES)}",
        "How fast, and how late?": f"{_TYPE_ONE}&interval_ms=5&gain=0.8&x=speed_kmh:3..120:60:log&"
        "x2=delay_ms:0..20:41&y=gain_exact",
        "Which period at which speed?": f"{_TYPE_ONE}&gain=0.6&x=speed_kmh:1,2,3,5,10,15,20,30,40&"
        "y=recommended.interval_ms&by=channel:cdl-c,cdl-d&mix=3:80%25,30:20%25",
        "How often should Wi-Fi sound?": f"{WIFI_ROOM}&x=speed_kmh:0.25,0.5,1.2,2,5,10&"
        "y=best_interval_ms&by=users:2,4&mix=0.25:60%25,1.2:30%25,5:10%25",
    }.items()
}
_REQUESTS = {name: Request.read(pairs_in(preset.query)) for name, preset in QUESTIONS.items()}


def question_of(request: Request) -> str:
    """The name of the question that this is exactly, if any."""
    return next((name for name, own in _REQUESTS.items() if own == request), "")
