"""Writes an upload as a file that its owner can open, and that uploads again under the same id."""

import re
from typing import Any, BinaryIO

import numpy as np

from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook

from .readers.codebooks import codebook_csv
from .upload_format import Upload

_OF_A_FORMAT = re.compile(r"\.(npy|npz|mat|csv|txt|dat|h5|hdf5?)$", re.IGNORECASE)


def download_name(upload: Upload[Codebook | ChannelSeries]) -> str:
    """Returns a file name that is safe on any system, with the ending of the format written."""
    stem = re.sub(r"[^\w ()+,.-]", "_", _OF_A_FORMAT.sub("", upload.name)).strip(" .")
    ending = "csv" if isinstance(upload.content, Codebook) else "npz"
    return f"{stem[:100] or upload.id}.{ending}"


def write_download(content: Codebook | ChannelSeries, file: BinaryIO) -> None:
    if isinstance(content, Codebook):
        file.write(codebook_csv(content).encode())
    else:
        np.savez(file, **_named_arrays(content))


def _named_arrays(series: ChannelSeries) -> dict[str, Any]:
    """Returns the channel under a name that states its axes, with any time stamps as ``t``."""
    tracks = {"drop": series.drops, "user": series.users} if series.tracks > 1 else {}
    band = ["subcarrier"] if series.is_wideband else []
    name = "_".join(["H", *tracks, "time", *band, "rx", "tx"])
    shape = *tracks.values(), series.length, *series.channels.shape[1:]
    stamps = {} if series.times is None else {"t": series.times}
    return {name: series.channels.reshape(shape), **stamps}
